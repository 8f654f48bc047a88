"""Headless Chromium, holding one operator's certificate."""
import json
import os
import shutil
import subprocess

from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support import expected_conditions
from selenium.webdriver.support.wait import WebDriverWait

from harness import ENVIRONMENT

QUIET = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
         "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class Browser:
    def __init__(self, home, url, credentials):
        """`credentials` is the result of `operator credentials`."""
        self.url, self.downloads = url, home / "downloads"
        store = home / ".pki/nssdb"
        store.mkdir(parents=True)
        for command in (["certutil", "-N", "--empty-password"],
                        ["certutil", "-A", "-n", "ca", "-t", "C,,", "-i", credentials["ca"]],
                        ["pk12util", "-i", credentials["file"], "-W", credentials["password"]]):
            subprocess.run([*command, "-d", f"sql:{store}"], check=True, capture_output=True)

        # What a person does by picking the certificate when the browser asks.
        choice = {f"{url},*": {"setting": {"filters": [{}]}}}
        profile = home / "profile"
        (profile / "Default").mkdir(parents=True)
        (profile / "Default/Preferences").write_text(json.dumps({
            "profile": {"content_settings": {"exceptions": {"auto_select_certificate": choice}}},
            "download": {"default_directory": str(self.downloads)}}))
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        for flag in [*QUIET, f"--user-data-dir={profile}", "--window-size=1280,800",
                     *(["--no-sandbox"] if os.geteuid() == 0 else [])]:
            options.add_argument(flag)
        options.ignore_local_proxy_environment_variables()
        self.driver = webdriver.Chrome(options=options, service=Service(
            shutil.which("chromedriver"), env={**ENVIRONMENT, "HOME": str(home)}))
        self.driver.set_page_load_timeout(60)

    def open(self, path):
        self.driver.get(self.url + path)
        return self.text

    @property
    def text(self):
        return self.driver.find_element(By.TAG_NAME, "main").text

    def find_all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def type(self, **fields):
        for name, value in fields.items():
            self.find_all(f"[name={name}]:not([type=hidden])")[0].send_keys(str(value))

    def press(self, label, loads=True):
        """By the keyboard, as every control has to allow."""
        page = self.driver.find_element(By.TAG_NAME, "html")
        self.driver.find_element(
            By.XPATH, f"//main//*[self::a or self::button or self::summary][.='{label}']"
        ).send_keys("\n")
        if loads:
            # While the page is being replaced, the driver may give another error than "stale".
            WebDriverWait(self.driver, 60, 0.02, [WebDriverException]).until(
                expected_conditions.staleness_of(page))
        return self.text

    def close(self):
        self.driver.quit()
