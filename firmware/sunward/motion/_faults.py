"""What can be wrong with a motor, each named, with the words that `status` shows for it."""

# Found by an axis's sensor
STALLED = "has stalled, or its sensor has failed"
WRONG_WAY = "runs the wrong way"
RUNAWAY = "runs far faster than travel_s says, or its sensor is noisy"
MOVES_WHILE_OFF = "moves with its outputs off"
POTENTIOMETER_BROKEN = "its potentiometer reads out of range"

# Found by end switches
STUCK_ON_SWITCH = "did not leave its end switch"
AXIS_BOTH_SWITCHES = "has both end switches active"
AXIS_END_NOT_FOUND = "did not find its end"
SHUTTER_BOTH_SWITCHES = "both end switches are active"
SHUTTER_END_NOT_FOUND = "did not reach its end switch"
MOVED_BY_HAND = "was moved by hand, or a switch has failed"

# Of an axis's position estimate
POSITION_UNKNOWN = (
    "its position is not known, and it has no end to find: send the tracker 'at ANGLE'"
)
POSITION_UNSURE = "the power failed during a long move: send the tracker 'at ANGLE'"
OUT_OF_PLACE = "may be out of place after a power cut or a stall, until it next finds an end"
