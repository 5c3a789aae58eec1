"""The `sunward` command and everything else that runs on the PC."""
