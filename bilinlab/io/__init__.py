"""Files, and the models of other libraries.

`load`, in files.py, takes two steps. A reader (archive.py, matlab/ or folders.py) turns the file
into named values. Then recognise.py tells the system from their names and shapes or, if bilinlab
wrote the file in its own format, manifest.py rebuilds it.
"""
