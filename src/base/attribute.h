/* A named value on its way into a file. It borrows what it points to. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum { ATTRIBUTE_INTEGER, ATTRIBUTE_REAL, ATTRIBUTE_LIST, ATTRIBUTE_TEXT } AttributeType;

typedef struct {
  const char   *name;
  AttributeType type;
  const void   *value; /* int64_t, double, doubles or a string */
  size_t        size;  /* a list's entries; or the bytes to reserve for a text that may change, else 0 */
} Attribute;

enum { ATTRIBUTES_MOST = 256 };

typedef struct {
  int       count;
  bool      overflowed; /* one found no room, so the list must not be written */
  Attribute at[ATTRIBUTES_MOST];
} Attributes;

static inline void AttributesAdd(Attributes *list, const char *name, AttributeType type, const void *value, size_t size)
{
  if (list->count < ATTRIBUTES_MOST) list->at[list->count++] = (Attribute){name, type, value, size};
  else list->overflowed = true;
}
