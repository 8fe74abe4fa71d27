#include "store/framed.h"

enum { FIRST_OF_CRESTS = FIELDS, FIRST_OF_DISTRIBUTIONS = FIRST_OF_CRESTS + CREST_DATASETS };

/* A field's datasets in /distributions follow its histograms. */
enum { DATASET_RANGE = HISTOGRAMS, DATASET_MOMENTS };

static const struct {
  Column column;
  int    coordinate;
} datasets[FRAMED] = {{{"u", "velocity"}, COORDINATE_X},
                      {{"rho", "height"}, COORDINATE_X},
                      {{"crests/x", "position of the highest crest"}, COORDINATE_STRETCH},
                      {{"crests/height", "its u"}, COORDINATE_STRETCH},
                      {{"crests/speed", "its speed"}, COORDINATE_STRETCH},
                      {{"distributions/u", "grid points with such a u"}, COORDINATE_BIN},
                      {{"distributions/crests_u", "crests of u with such a height"}, COORDINATE_BIN},
                      {{"distributions/troughs_u", "troughs of u with such a height"}, COORDINATE_BIN},
                      {{"distributions/range_u", "outer edges of the bins of u"}, COORDINATE_EDGE},
                      {{"distributions/moments_u", "moments of u"}, COORDINATE_MOMENT},
                      {{"distributions/rho", "grid points with such a rho"}, COORDINATE_BIN},
                      {{"distributions/crests_rho", "crests of rho with such a height"}, COORDINATE_BIN},
                      {{"distributions/troughs_rho", "troughs of rho with such a height"}, COORDINATE_BIN},
                      {{"distributions/range_rho", "outer edges of the bins of rho"}, COORDINATE_EDGE},
                      {{"distributions/moments_rho", "moments of rho"}, COORDINATE_MOMENT}};

/* The saved points that lie before a point of the grid. */
static int64_t SavedBefore(Selection saved, int64_t point)
{
  const int64_t count = point > saved.first ? (point - saved.first - 1) / saved.stride + 1 : 0;

  return count < saved.count ? count : saved.count;
}

static Share SavedShare(const Shape *shape)
{
  const int64_t first = SavedBefore(shape->saved, shape->share.first);
  const int64_t end   = SavedBefore(shape->saved, shape->share.first + shape->share.count);

  return (Share){shape->saved.count, first, end - first, (shape->share.most - 1) / shape->saved.stride + 1};
}

static Share DistributionShare(const Shape *shape, int64_t entries)
{
  return shape->bins ? (Share){entries, 0, shape->is_first_rank ? entries : 0, entries} : (Share){0};
}

Coordinate CoordinateOf(const Shape *shape, int index)
{
  const Coordinate all[COORDINATES] = {
      {"x", "position", NULL, SavedShare(shape)},
      {"crests/stretch", "middle of the stretch", "crests", shape->crests},
      {"distributions/bin", "number of the bin", "distributions", DistributionShare(shape, shape->bins)},
      {"distributions/edge", "0 for the lower edge, 1 for the upper", NULL, DistributionShare(shape, 2)},
      {"distributions/moment", "0 mean, 1 variance, 2 skewness, 3 kurtosis", NULL, DistributionShare(shape, MOMENTS)}};

  return all[index];
}

double CoordinateAt(const Shape *shape, int index, int64_t entry)
{
  const Grid half_stretches = {shape->grid.xmin, shape->grid.xmax, 2 * shape->crests.nx};

  if (index == COORDINATE_X) return GridPoint(shape->grid, shape->saved.first + shape->saved.stride * entry);
  return index == COORDINATE_STRETCH ? GridPoint(half_stretches, 2 * entry + 1) : (double)entry;
}

Framed FramedOf(const Shape *shape, int index)
{
  const Coordinate coordinate = CoordinateOf(shape, datasets[index].coordinate);
  const bool       is_field   = index < FIELDS;

  return (Framed){.name       = datasets[index].column.name,
                  .long_name  = datasets[index].column.long_name,
                  .coordinate = coordinate.name,
                  .share      = is_field && !shape->saved.has[index] ? (Share){0} : coordinate.share,
                  .entries    = is_field && shape->saved.single ? ENTRIES_SINGLE : ENTRIES_DOUBLE};
}

const double *FramedValues(const Shape *shape, int index, Frame frame, int64_t *stride)
{
  if (index < FIELDS) {
    const Share   saved = SavedShare(shape);
    const int64_t first = saved.count ? shape->saved.first + shape->saved.stride * saved.first - shape->share.first : 0;
    *stride             = FIELDS * shape->saved.stride;
    return frame.state + FIELDS * first + index;
  }
  if (index < FIRST_OF_DISTRIBUTIONS) {
    *stride = CREST_DATASETS;
    return frame.crests + (index - FIRST_OF_CRESTS);
  }
  const Distribution *distribution = &frame.distributions[(index - FIRST_OF_DISTRIBUTIONS) / DISTRIBUTION_DATASETS];
  const int           dataset      = (index - FIRST_OF_DISTRIBUTIONS) % DISTRIBUTION_DATASETS;
  *stride                          = 1;
  if (dataset < HISTOGRAMS) return distribution->counts[dataset];
  return dataset == DATASET_RANGE ? distribution->range : distribution->moments;
}
