#include "solve/lanes/ring.h"

double complex ModeDecay(double complex root, double points)
{
  if (points * log(cabs(root)) < -200) return 0;
  return pow(cabs(root), points) * cexp(I * points * carg(root));
}

PetscErrorCode RingCreate(Domain *domain, const Green *green, Ring *ring)
{
  double furthest = 0;

  *ring = (Ring){.domain = domain, .modes = green->modes};
  for (int k = 0; k < green->modes; k++) furthest = fmax(furthest, GreenReach(green, k));
  while (ring->rounds < RING_MAX_ROUNDS && ldexp((double)domain->least, ring->rounds) < furthest) {
    for (int side = LEFT; side <= RIGHT; side++) {
      double points;
      PetscCall(DomainSpan(domain, side, (int64_t)1 << ring->rounds, &points));
      for (int k = 0; k < green->modes; k++) ring->decay[ring->rounds][side][k] = ModeDecay(green->root[k], points);
    }
    ring->rounds++;
  }
  return 0;
}

/* Each round doubles the pieces that `out` sums over, round the ring if need be, until the next would add nothing. */
PetscErrorCode RingJoin(const Ring *ring, int count, double complex out[], double complex in[])
{
  const int       doubles    = 2 * count;
  double complex *leftward   = out;
  double complex *rightward  = out + count;
  double complex *from_left  = in;
  double complex *from_right = in + count;

  for (int round = 0; round < ring->rounds; round++) {
    PetscCall(DomainSwap(ring->domain, (int64_t)1 << round, doubles, (double *)out, (double *)in));
    for (int i = 0; i < count; i++) {
      rightward[i] += ring->decay[round][LEFT][i % ring->modes] * from_left[i];
      leftward[i] += ring->decay[round][RIGHT][i % ring->modes] * from_right[i];
    }
  }
  return DomainSwap(ring->domain, 1, doubles, (double *)out, (double *)in);
}
