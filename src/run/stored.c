#include "run/stored.h"

#include "case/assign.h"
#include "case/parameters.h"
#include "case/resolve.h"
#include "initial/initial.h"

/* Asks for each key as the file has it. */
static int ReadKeys(Stored *stored, Buffer *text)
{
  Try(CaseCreate(&stored->keys));
  for (KeyId id = 0; id < KEYS; id++) {
    text->length = 0;
    if (keys[id].role == ROLE_LAUNCH || !H5ReadText(stored->file, keys[id].name, text)) continue;
    Try(CaseSetKey(&stored->keys, id, BufferText(text), NULL));
  }
  Try(CaseBind(&stored->keys));

  text->length = 0;
  if (!H5ReadText(stored->file, "defaulted", text)) return FAULT_FILE;
  for (KeyId id = 0; id < KEYS; id++)
    if (FormulaMentions(BufferText(text), keys[id].name)) stored->keys.asked[id].source = 0;
  return 0;
}

static int ReadAttributes(Run *run, Stored *stored)
{
  Buffer     text = {0};
  const bool read = !ReadKeys(stored, &text) &&
                    ProvenanceRead(stored->file, &stored->keys, &run->provenance, &run->simulation->search);

  free(text.text);
  H5ReadInteger(stored->file, "format_version", &stored->format);
  H5ReadText(stored->file, "status", &stored->status);
  H5ReadText(stored->file, "accuracy_status", &stored->accuracy_status);
  Require(read, FAULT_FILE, "%s has damaged attributes; restore it, or start again with -overwrite",
          FolderFile(&run->folder, SOLUTION_FILE).text);
  return 0;
}

int StoredOpen(Run *run, Stored *stored)
{
  Try(SolutionRead(&run->folder, &stored->file, &stored->size, &stored->published));
  return Agree(run->folder.comm, ReadAttributes(run, stored));
}

void StoredClose(Stored *stored)
{
  if (stored->file > 0) H5Fclose(stored->file);
  CaseDestroy(&stored->keys);
  free(stored->status.text);
  free(stored->accuracy_status.text);
}

bool StoredHasSame(const Stored *stored, const Case *c, KeyId id)
{
  return ValueEqual(&keys[id], CaseValue(&stored->keys, id), CaseValue(c, id));
}

static int RequireSame(const Run *run, const Stored *stored, KeyId id)
{
  const Case *c   = &run->simulation->keys;
  Buffer      was = {0};
  Buffer      is  = {0};

  if (StoredHasSame(stored, c, id)) return 0;
  ValuePrint(&keys[id], CaseValue(&stored->keys, id), &was);
  ValuePrint(&keys[id], CaseValue(c, id), &is);
  FaultSetMessage(
      "cannot resume %s: %s was %.300s and is now %.300s; keep it, or start another run with -output or -overwrite",
      run->folder.path, keys[id].name, BufferText(&was), BufferText(&is));
  free(was.text);
  free(is.text);
  return FAULT_INPUT;
}

/* Without a case file the stored keys stand in for one. The file of initial data is not needed again, so the grid that
 * came from it is the stored one. */
static int Inherit(const Case *old, Case *c)
{
  CaseNewSource(c);
  if (!c->file)
    for (KeyId id = 0; id < KEYS; id++) Try(CaseInherit(c, old, id));
  if (CaseHas(old, initial)) {
    if (!CaseHas(c, xmin)) CaseDerive(c, KEY_xmin, CaseReal(old, xmin));
    if (!CaseHas(c, xmax)) CaseDerive(c, KEY_xmax, CaseReal(old, xmax));
    if (!CaseHas(c, nx) && !CaseHas(c, h)) CaseDerive(c, KEY_nx, (double)CaseInteger(old, nx));
  }
  return CaseBind(c);
}

/* A search goes on with the choices that it had made. */
static void KeepChoices(const Case *old, Case *c)
{
  static const KeyId chosen[] = {KEY_nx, KEY_dt, KEY_order_x, KEY_order_t, KEY_tol};

  for (int k = 0; k < COUNT(chosen); k++) {
    const KeyId  id    = chosen[k];
    const Value *value = CaseValue(old, id);
    if (CaseMayChoose(c, id)) CaseChoose(c, id, KeyIsReal(&keys[id]) ? value->real : (double)value->integer);
  }
}

/* A formula may differ in its spacing, but the file has room only for the stored spelling. */
static int KeepSpellings(const Case *old, Case *c)
{
  for (KeyId id = 0; id < KEYS; id++)
    if (KeyIsFormula(&keys[id]) && CaseValue(c, id)->present) Try(CaseDeriveText(c, id, CaseValue(old, id)->text));
  return CaseHas(c, integrals) ? IntegrandsParse(CaseText(c, integrals), &c->integrands) : 0;
}

/* The run goes on from its checkpoint, so its record keeps saying what it really began from. A search may yet need the
 * data again, and takes it where it is now. `named` tells whether this launch names a file. */
static int KeepOrigin(Run *run, const Stored *stored, bool named)
{
  Simulation   *simulation = run->simulation;
  Case         *c          = &simulation->keys;
  const int64_t old_hash   = run->provenance.initial_hash;
  const int64_t new_hash   = named ? InitialHash(simulation->comm, c) : 0;
  const char   *origin     = CaseText(&stored->keys, initial);

  if (!CaseHas(c, initial)) return 0;
  if (CaseHas(c, accuracy) && new_hash && new_hash == old_hash) return 0;
  const bool differs = old_hash ? new_hash != old_hash : strcmp(origin, CaseText(c, initial)) != 0;
  if (new_hash && differs)
    BufferPrint(&simulation->warnings,
                "%s %s the data that this run began from, %s; it goes on from its own state, and does not read the "
                "file. To start again, use -overwrite\n",
                CaseText(c, initial), old_hash ? "is not" : "may not be", origin);
  return CaseDeriveText(c, KEY_initial, origin);
}

/* A run keeps the dt it started with, even if that was shrunk to fit an earlier t_end, or divides it by a whole number.
 * Asking for the first dt again, as the case file does, keeps the present one. */
static int FindDivision(const Run *run, const Case *old, int64_t *division)
{
  const double asked   = CaseReal(&run->simulation->keys, dt);
  const double whole   = Divides(asked, old->dt_first) ? old->dt_first : run->provenance.dt_requested;
  const double divisor = round(whole / asked);
  const bool   refines = divisor < 1e9 && fmod(divisor, (double)old->dt_division) == 0;

  Require(Divides(asked, whole) && (divisor == 1 || refines), FAULT_INPUT,
          "cannot resume %s: dt was %s and is now %s; keep it, divide it by a whole number, or start another run with "
          "-output or -overwrite",
          run->folder.path, TextReal(CaseReal(old, dt)).text, TextReal(asked).text);
  *division = divisor > 1 ? (int64_t)divisor : old->dt_division;
  return 0;
}

/* The time is resolved with the first dt, so that the default intervals of output stay. */
static int KeepStep(const Run *run, const Case *old, Case *c)
{
  const double t_end = CaseReal(c, t_end);
  int64_t      division;

  Try(FindDivision(run, old, &division));
  Require(Divides(old->dt_first, t_end), FAULT_INPUT,
          "cannot resume %s: its dt = %s does not divide t_end = %s; use -t_end %s", run->folder.path,
          TextReal(old->dt_first).text, TextReal(t_end).text,
          TextReal(ceil(t_end / old->dt_first) * old->dt_first).text);
  CaseDerive(c, KEY_dt, old->dt_first);
  Try(CaseResolveTime(c));
  CaseDivideStep(c, division);
  return 0;
}

int StoredReconcile(Run *run, const Stored *stored)
{
  const Case *old           = &stored->keys;
  Case       *c             = &run->simulation->keys;
  const bool  names_initial = CaseHas(c, initial);

  Try(Inherit(old, c));
  Try(RequireSame(run, stored, KEY_parameters));
  Try(RequireSame(run, stored, KEY_accuracy));
  if (CaseHas(c, accuracy)) KeepChoices(old, c);
  Try(CaseResolveMethod(c));
  Try(CaseResolveGrid(c));
  Try(CaseRequire(c, KEY_t_end));
  for (KeyId id = 0; id < KEYS; id++)
    if (keys[id].role == ROLE_FIXED && id != KEY_dt) Try(RequireSame(run, stored, id));
  Try(KeepSpellings(old, c));
  Try(KeepOrigin(run, stored, names_initial));
  return KeepStep(run, old, c);
}
