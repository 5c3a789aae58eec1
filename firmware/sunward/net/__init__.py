"""Wi-Fi, NTP and MQTT. Nothing here is imported unless the site has [wifi]."""
