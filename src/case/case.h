/* The keys of a run. What the user asked is kept apart from what r2ch makes of it: a setting, which is derived from the
 * request or chosen in its place. Readers see the setting where there is one. Every rank holds the same, and nothing
 * here is collective. */
#pragma once

#include "base/attribute.h"
#include "case/value.h"
#include "formula/formula.h"
#include "model/model.h"

/* What the user asked for one key, or its default. Only reading a case changes this. */
typedef struct {
  Value value;
  int   source;        /* 0 for a default; else which source set it */
  char *place;         /* where it was set, for messages */
  bool  from_file;     /* whether a case file set it */
  bool  is_taken_back; /* the user gave `none`, so it has its default on purpose */
} Request;

/* What the run uses instead. */
typedef struct {
  bool  is_set;
  bool  is_chosen; /* r2ch chose it freely, so the key no longer counts as given */
  Value value;
} Setting;

/* One of the case's own names. Its spelling and number are in the scope. */
typedef struct {
  char *definition;
  int   source;
  char  attribute[NAME_LONGEST + 16]; /* its name in a file */
} Parameter;

/* A formula on the right side of an equation; all NULL if the case has none. */
typedef struct {
  Formula       *formula;
  const Program *program;
} Source;

typedef struct {
  Request   asked[KEYS];
  Setting   setting[KEYS];
  int       sources;      /* so far */
  bool      reading_file; /* whether the present one is a case file */
  char     *file;         /* the case file's path, or NULL */
  Scope     scope;
  Parameter parameter[PARAMETERS_MOST];

  /* What follows from the keys. */
  bool       paths_expanded;
  double     dt_first;    /* the run's first dt, in which the times of its output are counted */
  int64_t    dt_division; /* dt is the first one over this */
  Integrands integrands;
  Source     forcing[FIELDS], terms[FIELDS]; /* compiled when the method is resolved */
  Buffer     notes;                          /* lines for the run's header */
  Buffer     defaulted;                      /* for CaseAttributes */
} Case;

static inline const Value *CaseValue(const Case *c, KeyId id)
{
  return c->setting[id].is_set ? &c->setting[id].value : &c->asked[id].value;
}

/* Whether the key's value is the user's, or derived from that. */
static inline bool CaseIsGiven(const Case *c, KeyId id)
{
  return c->asked[id].source > 0 && !c->setting[id].is_chosen;
}

#define CaseReal(c, name)    (CaseValue(c, KEY_##name)->real)
#define CaseInteger(c, name) (CaseValue(c, KEY_##name)->integer)
#define CaseText(c, name)    (CaseValue(c, KEY_##name)->text)
#define CaseHas(c, name)     (CaseValue(c, KEY_##name)->present)
#define CaseGiven(c, name)   CaseIsGiven(c, KEY_##name)

/* Starts with the defaults. */
int  CaseCreate(Case *c);
void CaseDestroy(Case *c);

/* Keys set after this replace earlier ones, and their alternatives (nx and h); within one source, twice is an error. */
void CaseNewSource(Case *c);

/* The key that stands in for this one, as h does for nx; else the key itself. */
KeyId KeyAlternative(KeyId id);

/* Replaces what is asked for a key, and takes over the request's memory. */
void CaseAsk(Case *c, KeyId id, Request request);

/* Gives a key its default again. */
int CaseReset(Case *c, KeyId id);

/* Whether `accuracy` may choose the key: the user left it open, or set it in a case file and accuracy elsewhere. */
bool CaseMayChoose(const Case *c, KeyId id);

/* Chooses a number for a key, in place of what was asked for it and for its alternative. */
void CaseChoose(Case *c, KeyId id, double number);

/* Set what follows from the request: nx from h, or a path with its variables expanded. */
void CaseDerive(Case *c, KeyId id, double number);
int  CaseDeriveText(Case *c, KeyId id, const char *text);

/* Puts the key, and where it was set, before the present message. Returns the fault. */
int CaseBlame(const Case *c, KeyId id, int fault);

Grid CaseGrid(const Case *c);

/* Adds every key that has a value, and `defaulted`: the names of those the user did not give. */
void CaseAttributes(Case *c, Attributes *attributes);
