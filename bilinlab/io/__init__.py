"""Files, and the models of other libraries.

`load`, in files.py, takes two steps. First, sources.py turns a file or a folder into variables,
with the reader that the table in formats.py picks for each file. Then the folder `recognition`
tells the system from their names and shapes or, if bilinlab wrote the file in its own format,
manifest.py rebuilds it. info.py describes both steps to the user.

ode.py turns a system into the real, explicit equation that `to_control`, `to_casadi` and `to_fmu`
hand on.
"""
