#include "initial/variable.h"

#include "initial/table/header.h"

#include <hdf5_hl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* What NetCDF leaves in entries that were masked or never written, unless the variable has a _FillValue. */
static double DefaultFill(hid_t set, hid_t type)
{
  const double of_reals = 9.9692099683868690e+36;

  if (H5Tget_class(type) != H5T_INTEGER) return of_reals;
  const int    bits        = 8 * (int)H5Tget_size(type);
  const double of_integers = H5Tget_sign(type) == H5T_SGN_NONE ? ldexp(1, bits) - 1 : 1 - ldexp(1, bits - 1);
  const hid_t  create      = H5Dget_create_plist(set);
  double       stored      = NAN;
  H5Pget_fill_value(create, H5T_NATIVE_DOUBLE, &stored);
  H5Pclose(create);

  /* Other writers use the whole range of an integer, so the file must show NetCDF's choice. */
  return H5Aexists(set, "_FillValue") <= 0 && stored == of_integers ? of_integers : NAN;
}

static bool AttributeStarts(hid_t set, const char *attribute, const char *start)
{
  Buffer     text   = {0};
  const bool starts = H5ReadText(set, attribute, &text) && !strncasecmp(BufferText(&text), start, strlen(start));

  free(text.text);
  return starts;
}

/* NetCDF keeps a dimension without coordinates as a dataset of zeros. */
static bool IsVariable(hid_t file, const char *name)
{
  const hid_t set = H5Dopen2(file, name, H5P_DEFAULT);
  const bool  is  = set >= 0 && !AttributeStarts(set, "NAME", "This is a netCDF dimension but not");

  if (set >= 0) H5Dclose(set);
  return is;
}

static bool NameAt(hid_t file, hsize_t index, Text *name)
{
  return H5Lget_name_by_idx(file, ".", H5_INDEX_NAME, H5_ITER_INC, index, name->text, sizeof name->text, H5P_DEFAULT) >
         0;
}

static int FindAlias(hid_t file, const char *usual, Text *found)
{
  const int kind = HeaderKindOf(usual);
  Text      name;

  if (kind >= COLUMN_KINDS) return 0;
  for (hsize_t k = 0; NameAt(file, k, &name); k++) {
    if (HeaderKindOf(name.text) != kind || !IsVariable(file, name.text)) continue;
    Require(!*found->text, FAULT_INPUT, "both /%s and /%s could be %s; keep one", found->text, name.text, usual);
    *found = name;
  }
  return 0;
}

static void ReadMissingValues(hid_t set, hid_t type, Variable *variable)
{
  variable->missing[variable->missings++] = DefaultFill(set, type);
  if (H5ReadReal(set, "_FillValue", &variable->missing[variable->missings])) variable->missings++;

  /* missing_value may be a list, of any length that there is room for. */
  for (int count = COUNT(variable->missing) - variable->missings; count > 0; count--) {
    if (!H5ReadReals(set, "missing_value", count, &variable->missing[variable->missings])) continue;
    variable->missings += count;
    return;
  }
}

/* Bounds are stored as the data is. So a negative one stands for a large unsigned number, unless the upper bound shows
 * that the range is in order as it is. */
static void ReadValidRange(hid_t set, Variable *variable)
{
  double *least    = &variable->valid[0];
  double *greatest = &variable->valid[1];

  H5ReadReals(set, "valid_range", 2, variable->valid);
  H5ReadReal(set, "valid_min", least);
  H5ReadReal(set, "valid_max", greatest);
  const bool in_order_as_signed = *greatest >= 0 && isfinite(*greatest);
  if (in_order_as_signed) return;
  if (*least < 0) *least += variable->wrap;
  if (*greatest < 0) *greatest += variable->wrap;
}

/* False if the attribute is there, and is not one number. */
static bool ReadOptional(hid_t set, const char *name, double *value)
{
  return H5Aexists(set, name) <= 0 || H5ReadReal(set, name, value);
}

static int ReadPacking(hid_t set, Variable *variable)
{
  const hid_t type        = H5Dget_type(set);
  const bool  is_unsigned = H5Tget_class(type) == H5T_INTEGER && AttributeStarts(set, "_Unsigned", "true");

  if (is_unsigned) variable->wrap = ldexp(1, 8 * (int)H5Tget_size(type));
  ReadMissingValues(set, type, variable);
  H5Tclose(type);
  ReadValidRange(set, variable);
  Require(ReadOptional(set, "scale_factor", &variable->scale) && ReadOptional(set, "add_offset", &variable->offset),
          FAULT_INPUT, "the scale_factor or add_offset of /%s is not one number", variable->name.text);
  return 0;
}

static herr_t NameScale(hid_t set, unsigned dimension, hid_t scale, void *name)
{
  char path[sizeof(Text)] = "";

  (void)set;
  (void)dimension;
  H5Iget_name(scale, path, sizeof path);
  *(Text *)name = TextExcerpt(basename(path));
  return 1;
}

static void ReadDimensions(hid_t set, Variable *variable)
{
  if (H5DSis_scale(set) > 0) variable->dimension[0] = variable->name;
  if (H5Aexists(set, "DIMENSION_LIST") <= 0) return;
  for (unsigned k = 0; k < 2; k++) H5DSiterate_scales(set, k, NULL, NameScale, &variable->dimension[k]);
}

bool VariableIsTransposed(const Variable *field, const Variable *x)
{
  const char *first  = field->dimension[0].text;
  const char *second = field->dimension[1].text;

  return *first && *second &&
         (!strcmp(first, x->dimension[0].text) || HeaderKindOf(first) == COLUMN_X || !strcasecmp(second, "time") ||
          !strcasecmp(second, "t"));
}

int VariableFind(hid_t file, const char *usual, Variable *variable)
{
  *variable = (Variable){.scale = 1, .valid = {-INFINITY, INFINITY}};
  if (IsVariable(file, usual)) variable->name = TextExcerpt(usual);
  else Try(FindAlias(file, usual, &variable->name));
  if (!*variable->name.text) return 0;

  const hid_t set   = H5Dopen2(file, variable->name.text, H5P_DEFAULT);
  const int   fault = ReadPacking(set, variable);
  ReadDimensions(set, variable);
  H5Dclose(set);
  return fault;
}

/* The data may be in single precision where its attribute is not. */
static bool IsMissing(const Variable *variable, double stored)
{
  for (int k = 0; k < variable->missings; k++) {
    const double missing    = variable->missing[k];
    const bool   fits_float = fabs(missing) < 1e38;
    if (stored == missing || (fits_float && stored == (float)missing)) return true;
  }
  return false;
}

static double Unpacked(const Variable *variable, double stored)
{
  const double value     = stored < 0 ? stored + variable->wrap : stored;
  const bool   is_packed = variable->scale != 1 || variable->offset != 0;

  if (IsMissing(variable, stored) || value < variable->valid[0] || value > variable->valid[1]) return NAN;
  return is_packed ? value * variable->scale + variable->offset : value;
}

static void Unpack(const Variable *variable, int64_t count, double values[])
{
  for (int64_t k = 0; k < count; k++) values[k] = Unpacked(variable, values[k]);
}

bool VariableRead(hid_t file, const Variable *variable, int64_t first, int64_t count, double values[])
{
  if (!H5ReadFlat(file, variable->name.text, first, count, values)) return false;
  Unpack(variable, count, values);
  return true;
}

bool VariableReadColumn(hid_t file, const Variable *variable, int64_t column, int64_t first, int64_t count,
                        double values[])
{
  if (!H5ReadColumn(file, variable->name.text, column, first, count, values)) return false;
  Unpack(variable, count, values);
  return true;
}
