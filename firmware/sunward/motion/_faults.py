"""What can be wrong with a motor axis, each named, with the words that `status` shows for it."""

# Found by its sensor
STALLED = "has stalled, or its sensor has failed: check for a jam, the fuse and the sensor's wires"
WRONG_WAY = "runs the wrong way: check for crossed motor leads, or swapped switches or pot ends"
RUNAWAY = (
    "runs far faster than travel_s says, or its sensor is noisy: check travel_s, counts or pot, "
    "and the sensor's wires"
)
_CHECK_RELAYS = ": take out the fuse, and check for a welded relay and the sensor's wires"
MOVES_WHILE_OFF = "moves with its outputs off" + _CHECK_RELAYS
POTENTIOMETER_WANDERS = "moves with its outputs off, or its potentiometer is loose" + _CHECK_RELAYS
STALLED_AFTER_MOVING = "has stalled, after it moved with its outputs off" + _CHECK_RELAYS
POTENTIOMETER_BROKEN = "its potentiometer reads out of range: check its three wires"

# Found by end switches
_CHECK_SWITCH = ": check the switch and its wire"
STUCK_ON_SWITCH = "did not leave its end switch: check for a jam, the fuse and the switch's wire"
FALSE_SWITCH = "its %s end switch was active away from that end" + _CHECK_SWITCH + ", and its angle"
AXIS_BOTH_SWITCHES = "has both end switches active: check their wires, and normally_closed"
AXIS_END_NOT_FOUND = "did not find its end" + _CHECK_SWITCH + ", and for a jam"

# Of its position estimate
POSITION_UNKNOWN = (
    "its position is not known, and it has no end to find: send the tracker 'at ANGLE'"
)
POSITION_UNSURE = "the power failed during a long move: send the tracker 'at ANGLE'"
OUT_OF_PLACE = (
    "may be out of place after a power cut or a stall, until it next finds an end: check its "
    "angle, and send the tracker 'at ANGLE'"
)
