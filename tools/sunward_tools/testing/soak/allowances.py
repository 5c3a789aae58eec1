"""Everything that the soak's oracle lets pass, each with its reason.

The figures come from the simulated hardware and from the manual, never from the firmware's source.
If a run breaks one, mend the firmware or report the miss.
"""

from typing import NamedTuple

# The actuator

LAG_S = 0.15  # It starts this long after its relay closes.
COAST_S = 0.15  # It runs on at half speed for up to 300 ms, which is this long at full speed.
COAST_SCATTER_S = 0.11  # This is three standard deviations of that, and adds up as a random walk.
SPEED_ERROR = 0.05  # Its speed varies by this share with load and direction.
RATED_WIND_M_S, WIND_ERROR = 20, 0.30  # Wind slows it by this share, by the square of its speed.
SWITCH_REACH = 0.001  # An end switch is active within this share of the stroke from its end.
ESP32_NOISE = 20 / 4095  # This is one standard deviation of its ADC, as a share of full scale.

# Where an axis may be

SENSED_DEG = 0.5  # A working sensor resolves this much, apart from whole pulses and ADC noise.
POINTING_DEG = 2.5  # This is the deadband of 2°, and the sensor's error.
UPSET_DEG = 4  # The manual promises a fault from 3° of unmeasured travel, and a coast adds 1°.
# Finding an end turns the panel into the wind first, so a stow may put up with this much doubt.
STOW_DOUBT_DEG = 10

# How long it may take

# The axes run in turn, so a stow may take the travel time of both, against the wind, plus this.
# It covers the rests between runs, the writes before them, and backing off a doubtful switch.
STOW_MARGIN_S = 30
# An axis in doubt may need this many strokes: to an end, a quarter more to be sure, and back.
HOMING_STROKES = 2.25
STALL_S = 1  # A sensor shows a stall within this time. A stalled motor heats fastest.
GALE_PAUSE_S = 600  # A stalled axis may cool for this long between its tries in a gale.
AT_END_S = 4  # A switch must be steady for 3 s to count, and is read within a second more.
WATCH_S = 6  # An axis at rest is read every 5 s, so a move with the outputs off shows by then.
AT_STOP_S = 0.3  # A motor that is driven against an end stop for this long was looking for it.
STOP_S = 0.25  # A hold or the end of a jog stops a motor within one pass of the loop.
HOLD_RESET_S = 60  # A timed hold is stored once a minute, so each reset adds up to this.
DUTY_MARGIN_S = 0.2  # A run is switched off at the next pass of the loop.
SETTLE_S = 70  # A thinned input is polled every 50 s, and then a shutter runs for 20 s.

# A weld is worth a write when it is seen and when the position is lost, and one more may be due to
# a timer. These are counted over any minute for which the weld lasts.
WELD_WRITES, WELD_WINDOW_S = 3, 60
WRITES_PER_EVENT = 2  # A run, a command or an input is stored as it begins and as it ends.
LOG_WRITES_A_DAY = 96  # This is the bound that the manual states.

# Faults

# A fault may first show this long after its cause has ended: a door's run takes 15 s to time out,
# and the GPS is listened to for 12 s. After that, a status without the fault ends the excuse.
LATE_NOTICE_S = 30
# Left alone, a motor that has given up waits for the next local day, which may have 25 hours.
NEXT_DAY_S = 26 * 3600
# After a command, or once it runs again, the duty limit may spread homing and the way back over
# two periods of 20 minutes. Five minutes more cover the runs and the pauses between tries.
RESUME_S = 2700
_POLL_S = 65  # The slowest sensor, the clock chip, is read about once a minute.
_DOOR_RETRY_S = 3600 + SETTLE_S  # The manual's longest pause between a door's tries is an hour.
_PUT_BACK_S = 300 + SETTLE_S  # Whoever moved a door has five minutes to get clear of it.
_GPS_RETRY_S = 920  # The receiver is listened to for 12 s in every 15 minutes.


class Effect(NamedTuple):
    """What one cause may do to the part that it acts on. Times count from the end of the cause.

    Attributes:
        faults: Words from each fault that it can produce.
        shows_s: How long those faults may go on showing.
        hampers_s: How long the part may go on being out of place, or None if it never may.
        after_run_s: Both times end this long after the part's motor next starts, if that is sooner.
    """

    faults: tuple[str, ...]
    shows_s: float
    hampers_s: float | None = None
    after_run_s: float = NEXT_DAY_S


_STALLED = ("has stalled",)
_NO_ARRIVAL = ("did not leave", "did not find")
_FALSE_MOTION = ("runs the wrong way", "runs far faster", "moves with its outputs off")
_FALSE_SWITCH = ("has both end switches", "end switch was active away", "runs the wrong way")
_DOOR_NO_ARRIVAL = ("did not leave", "did not reach")
_DOOR_FALSE_SWITCH = ("both end switches", "was moved by hand", "far too early")
# Only a run can show that a motor works again.
_UNTIL_IT_RUNS = (NEXT_DAY_S, NEXT_DAY_S, RESUME_S)

EFFECTS = {
    "jam": Effect(_STALLED + _NO_ARRIVAL, *_UNTIL_IT_RUNS),
    # With no sensor, an axis that is jammed on its switch looks like a switch that is stuck.
    "jam, with no sensor": Effect((*_NO_ARRIVAL, "end switch was active away"), *_UNTIL_IT_RUNS),
    "weld": Effect(_STALLED + _NO_ARRIVAL + _FALSE_MOTION + _FALSE_SWITCH, *_UNTIL_IT_RUNS),
    "cut pulse wire": Effect(_STALLED, *_UNTIL_IT_RUNS),
    # A wiper that floats or jumps to a rail can look like any motion, or like none.
    "cut wiper": Effect(("its potentiometer", *_STALLED, *_FALSE_MOTION), *_UNTIL_IT_RUNS),
    "wiper glitch": Effect(("its potentiometer",), _POLL_S, _POLL_S),
    "pulse glitch": Effect((), 0),  # One false pulse is no evidence of anything.
    "switch glitch": Effect(_FALSE_SWITCH, _POLL_S, _POLL_S),
    "switch stuck active": Effect(_FALSE_SWITCH, _POLL_S, _POLL_S),
    # A switch that is stuck either way spoils a run that starts or ends on it.
    "switch stuck": Effect(_STALLED + _NO_ARRIVAL, *_UNTIL_IT_RUNS),
    # The axis finds an end every night, which ends this sooner. Until then it may look for an end
    # in the wrong place.
    "unmeasured travel": Effect(("may be out of place", "did not find"), NEXT_DAY_S),
    # A board that could not see this travel takes an end stop for a jam, and a switch for false.
    "unseen travel": Effect((*_STALLED, "end switch was active away"), NEXT_DAY_S, NEXT_DAY_S),
    "door jam": Effect(_DOOR_NO_ARRIVAL, NEXT_DAY_S, _DOOR_RETRY_S, SETTLE_S),
    "door moved": Effect(("was moved by hand", "far too early"), NEXT_DAY_S, _PUT_BACK_S, SETTLE_S),
    "door switch cut": Effect(
        _DOOR_NO_ARRIVAL + _DOOR_FALSE_SWITCH, NEXT_DAY_S, _DOOR_RETRY_S, SETTLE_S
    ),
    "door switch glitch": Effect(_DOOR_FALSE_SWITCH, SETTLE_S, SETTLE_S),
    "broken input": Effect(("its sensor has failed", "reads too low"), _POLL_S),
    "clock bus error": Effect(("clock chip does not answer",), _POLL_S),
    "no GPS": Effect(("GPS is silent", "GPS gives no fix"), _GPS_RETRY_S),
}
END_FOUND_S = _POLL_S  # Those two travels are excused for this long after an end, for its test.

# Other outputs

MOST_WRONG_S = 2  # The clock chip counts whole seconds, and the sun's times are rounded to one.
SHUTTER_PER_CENT = 3  # A run by time is stopped at a pass of the loop, and positions are whole.
TILT_PER_CENT = 10  # The slats turn ten times as fast as the blind travels.
DIMMER_PER_CENT = 0.3  # A ramp of 40 % in 20 minutes moves this far in the seconds between steps.
SERVO_DEG = 0.75  # This is a servo's deadband of 0.5°, with refraction and whole microseconds.
HEAP_GROWTH_BYTES = 1024  # The log and the caches hold texts of different lengths.
