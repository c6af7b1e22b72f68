from bilinlab.support.progress import listening, progress


def test_inner_work_repeats_the_report_of_the_outer():
    heard = []
    with listening(lambda *report: heard.append(report)), progress("Filling") as outer:
        outer(0.5, "order 8")
        with progress("Solving") as inner:
            inner(0.1)
    assert heard == [("Filling (order 8)", 0.5)] * 2
