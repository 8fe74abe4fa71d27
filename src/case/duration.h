/* Wall times, in the forms that people and SLURM write. */
#pragma once

/* Gives seconds, which are infinite for "none". */
int DurationParse(const char *text, double *seconds);
