"""What a command's ioctls do under the bridge. The expected values are tty_ioctl(4)'s."""
import termios

import pytest

from clients import until
from described import fleet_of, model_of
from hosts import as_plain_user

MANUAL = ("--clock", "manual")
MODEM = {"buses": [{"name": "d", "kind": "phone"}],
         "devices": [{"name": "pump", "model": "webchip", "bus": "d"}]}


def one(model, **keys):
    return {"devices": [{"name": "d", "model": model, **keys}]}


def echo(line, **keys):
    rules = [{"name": "echo", "request": "{text}", "reply": "{text}"}]
    return fleet_of(model_of("", line=line, rules=rules), **keys)


def opened(gateway, arguments=""):
    gateway.do(f"port = open_port({arguments})")
    return gateway


def line_changes(farm):
    return [entry["text"] for entry in farm.journal(name="lines")]


def blink_until_done(farm, gateway):
    """On a busy host, the gateway may begin its wait only after the first blink."""
    until(lambda: farm.power("d", "off") or farm.power("d", "on") or not gateway.is_busy())


def test_dtr_and_rts_reach_the_device_before_the_call_returns(serve, bridged):
    farm = serve(one("pd601"))
    gateway = opened(bridged(farm))
    for dtr, rts in (False, True), (True, False), (False, False), (True, True):
        gateway.do(f"port.dtr, port.rts = {dtr}, {rts}")
        assert (farm.get("d", "dsr"), farm.get("d", "cts")) == (dtr, rts)
    gateway("numbers(port, TIOCMSET, TIOCM_RTS | TIOCM_RI)")
    assert gateway("numbers(port, TIOCMGET, 0)[0] & (TIOCM_DTR | TIOCM_RTS | TIOCM_RI)") == 4


def test_the_devices_lines_are_read_counted_and_waited_for(serve, bridged):
    farm = serve(one("sr"))
    gateway = opened(bridged(farm))
    assert gateway("port.cts, port.dsr, port.cd, port.ri") == (True, True, True, False)
    before = gateway("numbers(port, TIOCGICOUNT, *[0] * 20)")
    assert gateway("port.write(b'@PWR:?\\r'), port.read(7)") == (7, b"@PWR:2\r")
    gateway.begin("fcntl.ioctl(port, TIOCMIWAIT, TIOCM_CD)")
    assert gateway.is_busy()
    blink_until_done(farm, gateway)
    assert gateway.result() == 0
    before_last = gateway("numbers(port, TIOCGICOUNT, *[0] * 20)")
    farm.power("d", "off")
    assert gateway("port.cts, port.dsr, port.cd") == (False, False, False)
    now = gateway("numbers(port, TIOCGICOUNT, *[0] * 20)")
    assert [now[at] - before_last[at] for at in range(4)] == [1, 1, 0, 1]  # CTS, DSR, RI, DCD
    assert (now[4] - before[4], now[5] - before[5]) == (7, 7)


@pytest.mark.parametrize("bits, parity, stop, baud", [
    (7, "E", 1, 9600), (8, "O", 2, 19200), (8, "M", 1, 250000), (5, "S", 1, 31250)])
def test_settings_read_back_as_set_and_are_what_the_farm_judges(serve, bridged, bits, parity, stop,
                                                                baud):
    farm = serve(one("sr"))
    gateway = bridged(farm)
    for _ in range(3):  # On a PTY, an open with the same parity as the last one fails.
        gateway.do(f"port = open_port({baud}, bytesize={bits}, parity='{parity}', stopbits={stop})")
        gateway.do("port.timeout = 1; port.close()")
    gateway.do("port.open()")
    settings = gateway("numbers(port, TCGETS2, *[0] * 11)")
    wanted = {"E": 0o400, "O": 0o1400, "M": 0o10000001400, "S": 0o10000000400}[parity]
    wanted |= (bits - 5) << 4 | (termios.CSTOPB if stop == 2 else 0) | termios.CLOCAL
    assert (settings[2] & 0o10000005560, settings[10]) == (wanted, baud)
    gateway("port.write(b'@PWR:?\\r')")
    assert f"uses {baud} {bits}{parity}{stop} " in farm.wait(kinds=["finding"])["text"]


def test_the_right_parity_works_and_seven_bits_carry_no_eighth(serve, bridged):
    farm = serve(echo("9600 7E1", strict_line=True))
    gateway = opened(bridged(farm), "bytesize=7, parity='E'")
    assert gateway("port.write(b'a\\xe2\\n'), port.read(3)") == (3, b"ab\n")
    assert farm.findings() == []


def test_a_program_that_chooses_no_format_has_the_devices(serve, bridged):
    farm = serve(echo("9600 7E1", strict_line=True))
    gateway = bridged(farm)
    gateway.do("port = os.open(PATH, os.O_RDWR); change(port)")
    assert gateway("os.write(port, b'\\0\\n'), os.read(port, 1)") == (2, b"\0")
    assert farm.findings() == []


@pytest.mark.parametrize("between", ["port.flush(); port.baudrate = 4800; port.baudrate = 9600",
                                     "port.baudrate = 4800; port.baudrate = 9600",
                                     "port.flush(); port.reset_output_buffer()"])
def test_what_follows_a_write_neither_garbles_nor_loses_it(serve, bridged, between):
    farm = serve(echo("9600 8N1", strict_line=True))
    farm.fault("d", "drop", direction="from_device")  # An echo could meet the other rate.
    gateway = opened(bridged(farm))
    gateway.do(f"for n in range(20): port.write(b'command number %03d\\n' % n); {between}")
    until(lambda: len(farm.journal(kinds=["frame"], direction="from_device")) == 20)
    assert farm.findings() == [] and farm.journal(name="lost") == []


@pytest.mark.parametrize("call", ["port.flush()", "change(port, when=TCSADRAIN)"])
@pytest.mark.parametrize("end", ["\\n", "x"], ids=["whole frame", "part of one"])
def test_a_drain_waits_for_the_line(serve, bridged, call, end):
    farm = serve(echo("10000 8N1"), *MANUAL)  # A byte takes a millisecond.
    gateway = opened(bridged(farm), "10000")
    queue = "port.out_waiting, numbers(port, TIOCSERGETLSR, 0)[0]"
    gateway(f"port.write(b'x' * 99 + b'{end}')")
    assert gateway(queue) == (100, 0)
    farm.advance(0.099)
    assert gateway(queue) == (1, 0)
    gateway.begin(call)
    assert gateway.is_busy()
    farm.advance(0.001)
    assert gateway.result() is None and gateway(queue) == (0, 1)


def test_a_drain_does_not_wait_for_a_faults_delay(serve, bridged):
    farm = serve(one("sr"))
    farm.fault("d", "delay", direction="to_device", parameters={"time": "1h"})
    opened(bridged(farm)).do("port.write(b'@PWR:?\\r'); port.flush()")
    assert farm.journal(direction="from_device") == []


@pytest.mark.parametrize("size, survives", [(16, True), (17, False), (8193, False), (10000, False)])
def test_a_flush_discards_all_but_what_a_fifo_would_hold(serve, bridged, size, survives):
    farm = serve(echo("9600 8N1"), *MANUAL)
    gateway = opened(bridged(farm))
    lines = ((b"x" * 99 + b"\n") * 100)[-size:]
    gateway(f"port.write({lines!r})")
    gateway.do("port.reset_output_buffer(); port.write(b'last\\n'); port.out_waiting")
    farm.advance(1)
    assert gateway("port.read_until(b'last\\n')") == survives * lines + b"last\n"


def test_flow_control_holds_a_flood_and_lines_still_move(serve, bridged):
    farm = serve(one("loopback", timing="instant"))
    farm.power("d", "off")
    gateway = opened(bridged(farm), "rtscts=True")
    assert not gateway("port.cts")
    gateway.do("""
sent = 0
while select.select([], [port], [], 0.3)[1]:
    sent += os.write(port.fd, b"x" * 1000)
    port.cts
port.dtr = False""")
    assert line_changes(farm)[-1] == "dtr=off rts=on break=off"
    assert gateway("8000 < sent < 100_000")
    farm.power("d", "on")
    assert gateway("port.read(sent) == b'x' * sent")


def test_a_flush_discards_even_a_short_command_that_cts_holds_back(serve, bridged):
    farm = serve(one("sr"))
    farm.power("d", "off")
    gateway = opened(bridged(farm), "rtscts=True")
    gateway.do("port.write(b'@AMT:2\\r'); port.reset_output_buffer(); port.flush()")
    farm.power("d", "on")
    assert gateway("port.write(b'@AMT:?\\r'), port.read(7)") == (7, b"@AMT:1\r")


def test_a_break_comes_after_the_bytes_and_ends_with_the_call_or_the_port(serve, bridged):
    farm = serve(echo("9600 8N1"))
    gateway = opened(bridged(farm))
    gateway.do("port.write(b'first\\n'); tcsendbreak(port, 0)")
    names = [entry["name"] for entry in farm.journal(kinds=["frame", "connection"])]
    assert names[-4:] == ["echo", "echo", "lines", "lines"]
    start, end = farm.journal(name="lines")[-2:]
    assert (start["text"][-8:], end["text"][-9:]) == ("break=on", "break=off")
    assert float(end["time"][:-1]) - float(start["time"][:-1]) >= 0.2
    gateway.do("port.break_condition = True")
    assert line_changes(farm)[-1].endswith("break=on")
    gateway.do("port.close()")
    until(lambda: line_changes(farm)[-1] == "dtr=off rts=off break=off")


def test_closing_drops_the_lines_only_with_hupcl_and_a_rate_of_zero_always_does(serve, bridged):
    farm = serve(one("pd601"))
    gateway = opened(bridged(farm))
    assert gateway("tcgetattr(port)[2] & HUPCL") == termios.HUPCL
    gateway("port.cts")
    before = line_changes(farm)
    gateway("change(port, off=HUPCL), port.close(), port.open(), port.cts")
    assert line_changes(farm) == before and farm.get("d", "dsr")
    for baud in 0, 9600:
        gateway(f"setattr(port, 'baudrate', {baud}), port.cts")
        assert farm.get("d", "dsr") == (baud > 0)
    gateway.do("change(port, on=HUPCL); port.close()")
    until(lambda: not farm.get("d", "dsr"))


def call_the_pump(gateway):
    gateway("port.write(b'ATD1\\r')")
    assert gateway("port.read_until(b'CONNECT')").endswith(b"CONNECT") and gateway("port.cd")


def test_dropping_dtr_hangs_up_the_modem(serve, bridged):
    farm = serve(MODEM, "--clock", "100x")
    gateway = opened(bridged(farm))
    call_the_pump(gateway)
    gateway.do("port.dtr = False")
    until(lambda: not gateway("port.cd"))
    assert not farm.get("d", "dcd")


def test_without_clocal_the_loss_of_carrier_is_a_hang_up(serve, bridged):
    farm = serve(MODEM, "--clock", "100x")
    gateway = opened(bridged(farm))
    call_the_pump(gateway)
    gateway.do("change(port, off=CLOCAL)")
    farm.power("pump", "off")
    until(lambda: gateway("port.reset_input_buffer()") == "EIO")


def test_the_old_way_to_a_custom_rate_and_what_only_an_administrator_may_change(serve, bridged):
    farm = serve(one("sr"))
    gateway = opened(bridged(farm, launcher=as_plain_user()), "38400")
    gateway.do("port.set_low_latency_mode(True); info = [*numbers(port, TIOCGSERIAL, *[0] * 18)]")
    assert gateway("info[0], info[4], info[7]") == (4, 0x2000, 24_000_000)
    gateway("numbers(port, TIOCSSERIAL, *info[:4], 0x30, info[5], 96, *info[7:])")
    gateway("port.write(b'@PWR:?\\r')")
    assert "uses 250000 8N1" in farm.wait(kinds=["finding"])["text"]
    assert gateway("numbers(port, TIOCSSERIAL, *info[:7], 115200, *info[8:])") == "EPERM"


def test_rs485_mode_is_kept_within_the_drivers_limits_and_takes_over_rts(serve, bridged):
    gateway = opened(bridged(serve(one("sr"))))
    assert gateway("numbers(port, TIOCGRS485, *[9] * 8)") == (0,) * 8
    assert gateway("numbers(port, TIOCSRS485, 0x17, 5, 500, *[9] * 5)") == (3, 5, 100, *[0] * 5)
    assert gateway("numbers(port, TIOCSRS485, 0x41, *[0] * 7)") == "EINVAL"
    assert gateway("numbers(port, TIOCGRS485, *[0] * 8)[:3]") == (3, 5, 100)
    gateway.do("port.rts = False")
    assert gateway("numbers(port, TIOCMGET, 0)[0] & TIOCM_RTS") == termios.TIOCM_RTS


def test_an_exclusive_port_refuses_others_and_opens_again_at_once(serve, bridged):
    gateway = bridged(serve(one("sr", timing="instant")), launcher=as_plain_user())
    gateway.do("""
for _ in range(100):
    with open_port(parity="N") as port:
        fcntl.ioctl(port, TIOCEXCL)
        port.write(b"@PWR:?\\r")
        assert port.read(7) == b"@PWR:2\\r"
for flags in [os.O_WRONLY, os.O_RDONLY | os.O_NONBLOCK] * 30:
    port = os.open(PATH, flags)
    fcntl.ioctl(port, TIOCEXCL)
    os.close(port)
port = open_port()
fcntl.ioctl(port, TIOCEXCL)""")
    assert gateway("os.open(PATH, os.O_RDWR)") == "EBUSY"


def test_a_bad_pointer_or_queue_is_refused_as_the_kernel_would(serve, bridged):
    gateway = opened(bridged(serve(one("sr"))))
    for request in "TIOCMGET", "TIOCMSET", "TCGETS", "TCSETSW", "TIOCSSERIAL":
        assert gateway(f"fcntl.ioctl(port, {request}, 8)") == "EFAULT"
    assert gateway("tcflush(port, 7)") == "EINVAL"


def test_other_descriptors_are_as_ever(serve, bridged):
    gateway = opened(bridged(serve(one("sr"))))
    gateway.do("master, other = os.openpty(); change(other, off=CREAD, on=CSTOPB)")
    assert gateway("tcgetattr(other)[2] & (CREAD | CSTOPB)") == termios.CREAD | termios.CSTOPB
    assert gateway("os.isatty(0), tcgetattr(port)[2] & CSTOPB") == (False, 0)
    assert [gateway(f"numbers({file}, TIOCMGET, 0)") for file in ("other", 0, 99)] == [
        "ENOTTY", "ENOTTY", "EBADF"]


def test_threads_and_children_use_the_port_while_one_waits(serve, bridged):
    farm = serve(one("pd601"))
    gateway = opened(bridged(farm))
    gateway.do("""
threading.Thread(target=fcntl.ioctl, args=(port, TIOCMIWAIT, TIOCM_RI), daemon=True).start()
seen = []
threads = [threading.Thread(target=lambda: seen.extend(numbers(port, TIOCMGET, 0)[0] & TIOCM_DTR
                                                       for _ in range(50))) for _ in range(8)]
[thread.start() for thread in threads], [thread.join() for thread in threads]
if os.fork() == 0:
    port.dtr = False
    os._exit(0)
os.wait()""")
    assert gateway("seen") == [termios.TIOCM_DTR] * 400 and not farm.get("d", "dsr")


@pytest.mark.parametrize("call", ["fcntl.ioctl(port, TIOCMIWAIT, TIOCM_CD)", "tcdrain(port)"])
def test_a_signal_interrupts_a_call_that_waits(serve, bridged, call):
    gateway = opened(bridged(serve(one("sr"), *MANUAL)))
    gateway("port.write(b'@PWR:?\\r'), signal.signal(signal.SIGALRM, lambda *_: None).value")
    assert gateway(f"signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05), {call}") == "EINTR"


def test_a_wait_for_a_line_starts_again_if_the_handler_asks(serve, bridged):
    farm = serve(one("sr"))
    gateway = opened(bridged(farm))
    gateway.do("""
signal.signal(signal.SIGALRM, lambda *_: None)
signal.siginterrupt(signal.SIGALRM, False)
signal.setitimer(signal.ITIMER_REAL, 0.03, 0.03)""")
    gateway.begin("fcntl.ioctl(port, TIOCMIWAIT, TIOCM_CD)")
    assert gateway.is_busy() and gateway.is_busy()
    blink_until_done(farm, gateway)
    assert gateway.result() == 0
