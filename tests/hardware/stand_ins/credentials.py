WIFI_NAME, WIFI_PASSWORD = "plant room", "not a real one"
