"""What a panel shows.

The modules, in the order in which to read them::

    layout          where the widgets lie, and their link to the workbench
    order_control   the slider Order, with the plot of the error against the order
    controls        the list of points, and the tab Method
    file_tab        the tab Files, with its button for `uploads`
    views           what the four large plots show; `plot` is the widget that shows one
    time_tab        the time response, with its `signal_controls`
    pole_tab        the poles at a constant input
    parameter_view  the plots of the panel for parameters

`elements` and `sentences` are small helpers, and the folder `browser` holds what runs there.
"""
