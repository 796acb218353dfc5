"""A clock that moves only when the firmware sleeps. It counts from 2000, and its ticks wrap."""

PERIOD = 1 << 30
now_ms = 0
clock_offset_s = 0  # until the time server is asked, it is the year 2000
on_sleep = None


def gmtime(_seconds):
    return (2000, 1, 1, 0, 0, 0, 5, 1)


def time():
    return now_ms // 1000 + clock_offset_s


def ticks_ms():
    return (now_ms - 5000) % PERIOD


def ticks_diff(new, old):
    return (new - old + PERIOD // 2) % PERIOD - PERIOD // 2


def sleep_ms(ms):
    global now_ms
    end = now_ms + (ms if ms < 100 else 5000)  # idling goes in long strides, to save test time
    on_sleep(end)
    now_ms = end
