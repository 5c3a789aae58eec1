"""What time it is: calendar, zones, NMEA and the choice of a source. No hardware."""
