// The SCOM objects that the master sends and the followers receive.

// Of all three. The followers' P888 is the same.
#define PERIOD_MS 5

// H511 in Motorola format.
#define POSITION_ID 1024

// No data. The followers' P885 is this identifier; being higher, it leaves after the position.
#define SYNC_ID 1025

// H473 in Motorola format.
#define STATUS_ID 1026
#define READY_BIT 0x4
