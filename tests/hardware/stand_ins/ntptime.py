import utime

host = "pool"
unix_start = 0  # the true time at which the board's ticks began


def settime():
    utime.clock_offset_s = unix_start - 946684800
