import urllib.error
import urllib.request

import pytest
from browser import chromium_page, jupyterlab, run_notebook
from playwright.sync_api import expect


@pytest.mark.slow
def test_sliders_and_clicks_in_jupyterlab(tmp_path):
    with chromium_page() as page, jupyterlab(tmp_path) as (address, token):
        with pytest.raises(urllib.error.HTTPError, match="403"):
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                f"{address}/api/contents"
            )
        page.goto(f"{address}/?token={token}")
        page.wait_for_url("**/00_index.ipynb")
        panel = run_notebook(page, "01_quick_start.ipynb")
        expect(panel).to_contain_text("The time response is up to date", timeout=60_000)
        expect(panel).to_contain_text("order 12 of 1000")
        curves, heat_map = (panel.locator(".js-plotly-plot").nth(i) for i in (0, 1))
        assert heat_map.evaluate("plot => plot._fullData[0].x[0]") == pytest.approx(0.01)

        errors = "plot => String(Array.from(plot.data[2].y))"
        before, handle = curves.evaluate(errors), panel.locator(".noUi-handle").first
        handle.hover()
        box = handle.bounding_box()
        page.mouse.down()
        page.mouse.move(box["x"] - 10, box["y"] + 5, steps=4)
        page.mouse.up()
        changed = f"([plot, before]) => ({errors})(plot) != before"
        page.wait_for_function(changed, arg=[curves.element_handle(), before])

        for plot, order in ((curves, 16), (heat_map, 20)):
            plot.scroll_into_view_if_needed()
            page.wait_for_timeout(1500)  # a redraw under the mouse would swallow the click
            box = plot.locator(".nsewdrag").last.bounding_box()
            page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + box["height"] / 2, steps=5)
            page.wait_for_timeout(300)
            page.mouse.down()
            page.mouse.up()
            expect(panel).to_contain_text(f"order {order} of 1000", timeout=30_000)
