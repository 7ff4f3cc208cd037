// The SCOM objects that the master sends and the followers receive.

// H511 in Motorola format. The followers' P888 is this period.
#define POSITION_ID 1024
#define POSITION_MS 5

// No data. The followers' P885 is this identifier; being higher, it leaves after the position.
#define SYNC_ID 1025

// H473 in Motorola format.
#define STATUS_ID 1026
#define STATUS_MS 10
#define READY_BIT 0x4
