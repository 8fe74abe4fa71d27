"""usage: tether.py PARENT PROGRAM ...

Becomes the program, which gets USR1 if the process PARENT ends first."""
import ctypes
import os
import signal
import sys

PR_SET_PDEATHSIG = 1
FIRST_OTHER_FILE = 3  # after standard input, output and error

if __name__ == "__main__":
    parent, *words = sys.argv[1:]
    os.setpgid(0, 0)  # or Ctrl-C would reach mpirun too, which kills its ranks before they have a checkpoint
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGUSR1))
    if os.getppid() == int(parent):
        os.closerange(FIRST_OTHER_FILE, max(map(int, os.listdir("/proc/self/fd"))) + 1)
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and a launcher expects not to
        os.execvp(words[0], words)
