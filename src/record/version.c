#include "record/version.h"

#include "r2ch.h"

const char *VersionText(void)
{
  static char text[96];

  snprintf(text, sizeof text, "%s (%s)", R2CH_VERSION, r2ch_commit);
  return text;
}
