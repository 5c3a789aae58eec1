"""Windows, plans and shade: functions of time and place. No hardware."""
