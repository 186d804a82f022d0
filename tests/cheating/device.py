"""A device in a process of its own. Each line is a call, and each answer what it complained of."""

import json
import sys
import tempfile
import threading

from protocol.client import Device, DeviceError


class Owner:
    """Agrees to whatever is asked."""

    def enrol(self, link, witness):
        self.folder = tempfile.mkdtemp(dir=".")
        return self.enrol_again(link, witness)

    def enrol_again(self, link, witness):
        self.device = Device.enrol(link, self.folder, witness=witness, force=True)
        return []

    def refresh(self):
        self.device.refresh()
        return []

    def report(self, lat, lon):
        if changed := self.device.changed_terms():
            self.device.consent(changed)
        return self.device.report(lat, lon, wait=0).problems

    def run(self, lat, lon, seconds):
        threading.Timer(seconds, (stop := threading.Event()).set).start()
        self.device.run(lambda: (lat, lon), stop)
        return []


if __name__ == "__main__":
    owner = Owner()
    for line in sys.stdin:
        name, *values = json.loads(line)
        try:
            problems = getattr(owner, name)(*values)
        except DeviceError as error:
            problems = [str(error)]
        print(json.dumps(" ".join(problems)), flush=True)
