"""`Model.watch` in a real browser, on a page that Voilà serves from a notebook."""

import json
import os
import re
import shutil
import subprocess
import time

from helpers import BUILD
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import WebDriverWait

CELL = """
import bipole
model = bipole.Model("neural-field", (64, 64))
model.step(bipole.stimulus("disc", field=2, ground=0).frames[0])
model.watch("rate", sliders={"rest": (-1, 4)})
"""
# The mean brightness of the picture's second panel.
BRIGHTNESS = """
const image = document.querySelector("img.widget-image"), canvas = document.createElement("canvas");
if (!image || !image.complete || !image.naturalWidth) return -1;
[canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
canvas.getContext("2d").drawImage(image, 0, 0);
const bytes = canvas.getContext("2d").getImageData(270, 20, 240, 240).data;
return bytes.filter((_, i) => i % 4 == 0).reduce((a, b) => a + b) / (240 * 240);
"""


def address_in(log):
    for _ in range(600):
        if found := re.search(r"http://(localhost|127.0.0.1):\d+/", log.read_text()):
            return found[0]
        time.sleep(0.1)
    raise AssertionError(log.read_text())


def test_the_picture_moves_and_follows_its_slider(tmp_path):
    cell = {"cell_type": "code", "source": CELL, "metadata": {}, "outputs": [], "execution_count": None}
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    (tmp_path / "live.ipynb").write_text(
        json.dumps({"cells": [cell], "metadata": kernel, "nbformat": 4, "nbformat_minor": 4})
    )
    tools = BUILD / "venv/bin"
    server = subprocess.Popen(
        [tools / "voila", "--no-browser", "--Voila.ip=127.0.0.1", "live.ipynb"],
        cwd=tmp_path,
        stderr=(tmp_path / "log").open("w"),
        env=os.environ | {"PATH": f"{tools}:{os.environ['PATH']}", "HOME": str(tmp_path)},
    )
    options = webdriver.ChromeOptions()
    only_this_machine = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for flag in "--headless", "--no-sandbox", "--disable-background-networking", "--no-proxy-server", only_this_machine:
        options.add_argument(flag)
    try:
        with webdriver.Chrome(
            options=options, service=webdriver.chrome.service.Service(shutil.which("chromedriver"))
        ) as browser:
            browser.get(address_in(tmp_path / "log"))
            wait = WebDriverWait(browser, 60)
            wait.until(lambda _: browser.find_elements("css selector", ".widget-play button"))[0].click()
            wait.until(lambda _: int((re.findall(r"loop (\d+)", browser.page_source) or [0])[-1]) > 100)
            wait.until(lambda _: 0 <= browser.execute_script(BRIGHTNESS) < 100)
            browser.find_element("css selector", ".noUi-handle").send_keys(Keys.END)
            wait.until(lambda _: browser.execute_script(BRIGHTNESS) > 150)
    finally:
        server.terminate()
        server.wait()
