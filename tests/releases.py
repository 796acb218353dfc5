"""Run the commands of an earlier commit, taken from the git history."""

import io
import subprocess
import sys
import tarfile

from tests import support

# The commit that wrote each released format of the record.
FORMAT_1 = "9244133"
FORMAT_2 = "e24c514"
FORMAT_3 = "3d0eff0"


class Released(support.Site):
    """The same plant file and record, worked on by the code in another folder."""

    def __init__(self, code, site):
        super().__init__(site.config, site.state)
        self._code = code

    def call(self, command, *arguments):
        line = [sys.executable, "-m", "agent", command, "-c", self.config, "--state", self.state]
        done = subprocess.run(
            [*line, *map(str, arguments)], cwd=self._code, capture_output=True, text=True
        )
        return support.Result(done.returncode, done.stdout, done.stderr)


def checked_out(commit, folder):
    packed = subprocess.check_output(
        ["git", "archive", commit, "agent", "iomodel"], cwd=support.ROOT
    )
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return folder
