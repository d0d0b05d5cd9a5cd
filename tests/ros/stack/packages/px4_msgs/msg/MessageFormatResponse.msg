uint64 timestamp
uint16 protocol_version
char[50] topic_name
bool success
uint32 message_hash
