"""What a shutter's end switches can find wrong, with the words that `status` shows for it."""

BOTH_SWITCHES = "both end switches are active: check their wiring, and normally_closed"
END_NOT_FOUND = "did not reach its end switch: check for a jam, the switch, relays and travel_s"
STUCK_ON_SWITCH = "did not leave its end switch: check for a jam, the switch and the relays"
MOVED_BY_HAND = "was moved by hand, or a switch has failed: check the switches and the relays"
SWITCH_TOO_EARLY = "met its end switch far too early: check that switch's wiring, and travel_s"
SWITCH_FLICKERS = "its end switch comes and goes: check its wiring, and how it is mounted"
