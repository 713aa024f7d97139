import subprocess
import sys

from ergatic.processes import children


def test_on_windows_a_child_is_in_a_group_that_ctrl_c_does_not_reach(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda words, **options: options)
    monkeypatch.setattr(sys, "platform", "win32")
    options = children.start("module", env={})
    assert (options["creationflags"], "start_new_session" in options) == (0x200, False)
