uint16 LATEST_PROTOCOL_VERSION = 1

uint64 timestamp
uint16 protocol_version
char[50] topic_name
