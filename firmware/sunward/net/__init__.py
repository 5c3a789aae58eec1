"""Wi-Fi, NTP, MQTT and the page. Nothing here is imported unless the site has [wifi]."""
