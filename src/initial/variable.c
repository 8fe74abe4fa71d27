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
  const int    bits   = 8 * (int)H5Tget_size(type);
  const double usual  = H5Tget_sign(type) == H5T_SGN_NONE ? ldexp(1, bits) - 1 : 1 - ldexp(1, bits - 1);
  const hid_t  create = H5Dget_create_plist(set);
  double       stored = NAN;

  H5Pget_fill_value(create, H5T_NATIVE_DOUBLE, &stored);
  H5Pclose(create);
  if (H5Tget_class(type) != H5T_INTEGER) return 9.9692099683868690e+36;
  /* Other writers use the whole range of an integer. */
  return H5Aexists(set, "_FillValue") <= 0 && stored == usual ? usual : NAN;
}

static bool TextStarts(hid_t set, const char *attribute, const char *start)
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
  const bool  is  = set >= 0 && !TextStarts(set, "NAME", "This is a netCDF dimension but not");

  if (set >= 0) H5Dclose(set);
  return is;
}

static int FindAlias(hid_t file, const char *usual, Text *found)
{
  const int kind = HeaderKindOf(usual);
  Text      name;

  for (hsize_t k = 0; kind < COLUMN_KINDS && H5Lget_name_by_idx(file, ".", H5_INDEX_NAME, H5_ITER_INC, k, name.text,
                                                                sizeof name.text, H5P_DEFAULT) > 0;
       k++) {
    if (HeaderKindOf(name.text) != kind || !IsVariable(file, name.text)) continue;
    Require(!*found->text, FAULT_INPUT, "both /%s and /%s could be %s; keep one", found->text, name.text, usual);
    *found = name;
  }
  return 0;
}

static int ReadPacking(hid_t set, Variable *v)
{
  const hid_t type = H5Dget_type(set);

  if (H5Tget_class(type) == H5T_INTEGER && TextStarts(set, "_Unsigned", "true"))
    v->wrap = ldexp(1, 8 * (int)H5Tget_size(type));
  v->missing[v->missings++] = DefaultFill(set, type);
  H5Tclose(type);
  Require((H5Aexists(set, "scale_factor") <= 0 || H5ReadReal(set, "scale_factor", &v->scale)) &&
              (H5Aexists(set, "add_offset") <= 0 || H5ReadReal(set, "add_offset", &v->offset)),
          FAULT_INPUT, "the scale_factor or add_offset of /%s is not one number", v->name.text);
  v->missings += H5ReadReal(set, "_FillValue", &v->missing[v->missings]);
  for (int count = COUNT(v->missing) - v->missings; count > 0; count--)
    if (H5ReadReals(set, "missing_value", count, &v->missing[v->missings])) {
      v->missings += count;
      break;
    }
  H5ReadReals(set, "valid_range", 2, v->valid);
  H5ReadReal(set, "valid_min", &v->valid[0]);
  H5ReadReal(set, "valid_max", &v->valid[1]);
  /* A range that is in order only as unsigned numbers is meant so. */
  if (v->valid[1] < 0) v->valid[0] += v->valid[0] < 0 && isfinite(v->valid[0]) ? v->wrap : 0, v->valid[1] += v->wrap;
  else if (v->valid[0] < 0 && isfinite(v->valid[0]) && isinf(v->valid[1])) v->valid[0] += v->wrap;
  return 0;
}

static herr_t NameScale(hid_t set, unsigned dimension, hid_t scale, void *name)
{
  char path[sizeof(Text)] = "";

  (void)set, (void)dimension;
  H5Iget_name(scale, path, sizeof path);
  *(Text *)name = TextExcerpt(basename(path));
  return 1;
}

static void ReadDimensions(hid_t set, Variable *v)
{
  if (H5DSis_scale(set) > 0) v->dimension[0] = v->name;
  for (unsigned k = 0; k < 2 && H5Aexists(set, "DIMENSION_LIST") > 0; k++)
    H5DSiterate_scales(set, k, NULL, NameScale, &v->dimension[k]);
}

bool VariableIsTransposed(const Variable *field, const Variable *x)
{
  const char *first = field->dimension[0].text, *second = field->dimension[1].text;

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

static void Unpack(const Variable *v, int64_t count, double values[])
{
  for (double *value = values; value < values + count; value++) {
    for (int k = 0; k < v->missings; k++)
      if (*value == v->missing[k] || (fabs(v->missing[k]) < 1e38 && *value == (float)v->missing[k])) *value = NAN;
    if (*value < 0) *value += v->wrap;
    if (*value < v->valid[0] || *value > v->valid[1]) *value = NAN;
    if (v->scale != 1 || v->offset != 0) *value = *value * v->scale + v->offset;
  }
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
