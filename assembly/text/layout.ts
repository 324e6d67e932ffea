// The memory of the line parser. Both compilers read this file.

/** With up to 19 digits, nothing in the parser overflows or turns subnormal within this power of ten. */
export const MAX_POWER = 250;
/** Lines in one call. */
export const BATCH = 8192;

/** Each power of ten as the sum of two doubles. */
export const POWERS_AT = 1024;
export const VALUES_AT = POWERS_AT + 16 * (2 * MAX_POWER + 1);
export const ROWS_AT = VALUES_AT + 8 * BATCH;
export const COLUMNS_AT = ROWS_AT + 4 * BATCH;
export const TEXT_AT = COLUMNS_AT + 4 * BATCH;
