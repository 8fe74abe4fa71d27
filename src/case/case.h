/* The keys of a run, from wherever they came. Every rank holds the same; nothing here is collective. */
#pragma once

#include "base/attribute.h"
#include "case/value.h"
#include "formula/formula.h"
#include "model/model.h"

typedef struct {
  Value      value[KEYS];
  int        source[KEYS];                  /* 0 for a default or a derived value; else which source set it */
  char      *place[KEYS];                   /* where it was set, for messages */
  bool       from_file[KEYS], reading_file; /* whether a case file set the key; whether one is being read */
  bool       chosen[KEYS];                  /* whether CaseChoose set it */
  int        sources;
  char      *file;  /* the case file's path, or NULL */
  Buffer     notes; /* lines for the run's header */
  Buffer     defaulted;
  Scope      scope;
  Integrands integrands;                                    /* set with the method */
  Formula   *forcing[FIELDS];                               /* compiled when first used */
  char      *definition[PARAMETERS_MOST];                   /* the formula of each of its parameters */
  int        defined_by[PARAMETERS_MOST];                   /* and its source */
  char       attribute[PARAMETERS_MOST][NAME_LONGEST + 16]; /* and its name in a file */
  bool       expanded;                                      /* whether its paths are */
} Case;

#define CaseReal(c, name)    ((c)->value[KEY_##name].real)
#define CaseInteger(c, name) ((c)->value[KEY_##name].integer)
#define CaseText(c, name)    ((c)->value[KEY_##name].text)
#define CaseHas(c, name)     ((c)->value[KEY_##name].present)
#define CaseGiven(c, name)   ((c)->source[KEY_##name] > 0)

/* Starts with the defaults. */
int  CaseCreate(Case *c);
void CaseDestroy(Case *c);

/* Keys set after this replace earlier ones, and their alternatives (nx and h); within one source, twice is an error. */
void CaseNewSource(Case *c);

/* The key that stands in for this one, as h does for nx; else the key itself. */
KeyId KeyAlternative(KeyId id);

/* Gives a key its default again. */
int CaseReset(Case *c, KeyId id);

/* Whether `accuracy` may choose the key: the user left it open, or set it in a case file and accuracy elsewhere. */
bool CaseMayChoose(const Case *c, KeyId id);

/* Sets a key as if that were its default, and forgets its alternative. */
int CaseChoose(Case *c, KeyId id, const char *text);

/* Replaces the text of a formula or a path, and keeps its source. */
int CaseRespell(Case *c, KeyId id, const char *text);

/* Sets a value that the user did not give as such. */
void CaseDeriveReal(Case *c, KeyId id, double real);
void CaseDeriveInteger(Case *c, KeyId id, int64_t integer);

/* Puts the key, and where it was set, before the present message. Returns the fault. */
int CaseBlame(const Case *c, KeyId id, int fault);

Coefficients CaseCoefficients(const Case *c);
Dissipation  CaseDissipation(const Case *c);
Grid         CaseGrid(const Case *c);

/* Adds every key that has a value, and `defaulted`: the names of those the user did not give. */
void CaseAttributes(Case *c, Attributes *attributes);
