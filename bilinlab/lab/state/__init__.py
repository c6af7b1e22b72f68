"""What a panel knows and computes. Nothing here imports a widget.

The modules, in the order in which to read them::

    settings     the points and the method, as a value that is edited
    session      the full model's samples, and the reduced model of a setting
    focus        the channel and the measure in which errors are shown
    search       the next point or chain, chosen by the errors
    orders       the settings that the slider Order has visited, and the way to any other order
    workbench    the state of a panel, with its `history`, and the `worker` that computes it
    simulations  the time responses, which are computed in the background
    opening      what a panel starts with
"""
