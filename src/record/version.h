/* Which r2ch this is. */
#pragma once

/* The commit that was built, in a file that the Makefile writes. */
extern const char r2ch_commit[];

/* "version (commit)" */
const char *VersionText(void);
