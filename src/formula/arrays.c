#include "formula/arrays.h"

#include "base/text.h"
#include "formula/tree.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A whole power up to this is multiplied out. */
enum { POWER_MOST = 8 };

typedef struct {
  const Vocabulary *vocabulary;
  Program          *program;
  int               depth; /* of the program's stack */
  bool              failed;
} Compiler;

static void Emit(Compiler *compiler, Instruction instruction)
{
  Program *program = compiler->program;

  compiler->depth += OperationPushes(instruction.operation);
  compiler->failed |= compiler->depth > PROGRAM_DEPTH || program->length == PROGRAM_LONGEST;
  if (!compiler->failed) program->at[program->length++] = instruction;
}

static void EmitOperation(Compiler *compiler, Operation operation)
{
  Emit(compiler, (Instruction){.operation = operation});
}

static int ProfilesLeft(const Compiler *compiler)
{
  return compiler->vocabulary->tabulates ? PROFILES_MOST - compiler->program->profiles : 0;
}

/* Leaves a text to muparser, which evaluates it as seldom as what it depends on allows. The text is freed. */
static void EmitPart(Compiler *compiler, Buffer text, Dependence on)
{
  Program  *program = compiler->program;
  const int part =
      text.failed || compiler->failed ? -1 : compiler->vocabulary->add_part(compiler->vocabulary->context, text.text);
  Instruction instruction = {.operation = OPERATION_POINTWISE, .index = part};

  free(text.text);
  compiler->failed |= part < 0;
  if (compiler->failed) return;
  if (on == 0) instruction.number = program->part(program->context, part, (double[VARIABLES]){0}, 0);
  /* A constant may have no value yet, as noise has none until the domain is known. */
  if (on == 0 && isfinite(instruction.number)) {
    instruction.operation = OPERATION_NUMBER;
  } else if (!(on & ~ON_T)) {
    instruction.operation = OPERATION_FACTOR;
  } else if (on == ON_X && ProfilesLeft(compiler)) {
    instruction = (Instruction){.operation = OPERATION_PROFILE, .index = program->profiles};
    program->part_of_profile[program->profiles++] = part;
  } else {
    for (int v = 0; v < VARIABLES; v++) program->reads[v] |= on >> v & 1;
  }
  Emit(compiler, instruction);
}

static void PrintTerm(const Term *term, Buffer *text)
{
  BufferPrint(text, "(%.*s)", (int)(term->to - term->from), term->from);
}

static void EmitAsPart(Compiler *compiler, const Term *term)
{
  Buffer text = {0};

  PrintTerm(term, &text);
  EmitPart(compiler, text, term->on);
}

/* ---- Travelling waves ---- */

/* Whether the term is a function of x plus one of t. */
static bool IsPhase(const Term *term)
{
  if (!(term->on & ~ON_X) || !(term->on & ~ON_T)) return true;
  switch (term->operation) {
  case OPERATION_ADD:
  case OPERATION_SUBTRACT: return IsPhase(term->left) && IsPhase(term->right);
  case OPERATION_NEGATE: return IsPhase(term->left);
  case OPERATION_DIVIDE: return !term->right->on && IsPhase(term->left);
  case OPERATION_MULTIPLY:
    return (!term->left->on && IsPhase(term->right)) || (!term->right->on && IsPhase(term->left));
  default: return false;
  }
}

/* Prints a phase's function of x, or that of t, which takes the constants. */
static void PrintPhase(const Term *term, Dependence wanted, Buffer *text)
{
  static const char signs[] = {
      [OPERATION_ADD]      = '+',
      [OPERATION_SUBTRACT] = '-',
      [OPERATION_MULTIPLY] = '*',
      [OPERATION_DIVIDE]   = '/',
  };

  if (term->on != (ON_X | ON_T)) {
    if ((term->on == ON_X) == (wanted == ON_X)) PrintTerm(term, text);
    else BufferPrint(text, "0");
    return;
  }
  const bool scales = term->operation == OPERATION_MULTIPLY || term->operation == OPERATION_DIVIDE;
  BufferPrint(text, term->operation == OPERATION_NEGATE ? "(-" : "(");
  for (int side = 0; side < 1 + (term->right != NULL); side++) {
    const Term *operand = side ? term->right : term->left;
    if (side) BufferPrint(text, "%c", signs[term->operation]);
    if (scales && !operand->on) PrintTerm(operand, text);
    else PrintPhase(operand, wanted, text);
  }
  BufferPrint(text, ")");
}

static void EmitOfPhase(Compiler *compiler, const char *function, const Term *phase, Dependence on)
{
  Buffer text = {0};

  BufferPrint(&text, "%s", function);
  PrintPhase(phase, on, &text);
  EmitPart(compiler, text, on);
}

/* sin(a + b) = sin a cos b + cos a sin b and cos(a + b) = cos a cos b - sin a sin b, with a of x and b of t. */
static void EmitTravellingWave(Compiler *compiler, const Term *wave)
{
  const bool is_sine = wave->function == sin;

  EmitOfPhase(compiler, is_sine ? "sin" : "cos", wave->left, ON_X);
  EmitOfPhase(compiler, "cos", wave->left, ON_T);
  EmitOperation(compiler, OPERATION_MULTIPLY);
  EmitOfPhase(compiler, is_sine ? "cos" : "sin", wave->left, ON_X);
  EmitOfPhase(compiler, "sin", wave->left, ON_T);
  EmitOperation(compiler, OPERATION_MULTIPLY);
  EmitOperation(compiler, is_sine ? OPERATION_ADD : OPERATION_SUBTRACT);
}

static bool IsTravellingWave(const Term *term)
{
  const bool is_harmonic = term->operation == OPERATION_CALL && (term->function == sin || term->function == cos);

  return is_harmonic && term->on == (ON_X | ON_T) && IsPhase(term->left);
}

/* ---- Any term ---- */

/* For an exponent that has just been emitted. */
static void EmitPower(Compiler *compiler)
{
  if (compiler->failed) return;
  Instruction *exponent = &compiler->program->at[compiler->program->length - 1];
  const double power    = exponent->operation == OPERATION_NUMBER ? exponent->number : 0;
  if (power >= 2 && power <= POWER_MOST && power == round(power)) {
    *exponent = (Instruction){.operation = OPERATION_WHOLE_POWER, .index = (int)power};
    compiler->depth--;
  } else {
    EmitOperation(compiler, OPERATION_POWER);
  }
}

static void EmitTerm(Compiler *compiler, const Term *term)
{
  const bool leaves_the_loop = !(term->on & ~ON_T) || (term->on == ON_X && ProfilesLeft(compiler));

  if (leaves_the_loop || term->operation == OPERATION_POINTWISE) {
    EmitAsPart(compiler, term);
  } else if (term->operation == OPERATION_VARIABLE) {
    const int variable                 = __builtin_ctz(term->on);
    compiler->program->reads[variable] = true;
    Emit(compiler, (Instruction){.operation = OPERATION_VARIABLE, .index = variable});
  } else if (IsTravellingWave(term) && ProfilesLeft(compiler) >= 2) {
    EmitTravellingWave(compiler, term);
  } else {
    EmitTerm(compiler, term->left);
    if (term->right) EmitTerm(compiler, term->right);
    if (term->operation == OPERATION_POWER) EmitPower(compiler);
    else Emit(compiler, (Instruction){.operation = term->operation, .function = term->function});
  }
}

static bool Compile(const Term *root, const Vocabulary *vocabulary, Program *program)
{
  Compiler compiler = {.vocabulary = vocabulary, .program = program};

  *program = (Program){.part = program->part, .context = program->context};
  EmitTerm(&compiler, root);
  return !compiler.failed;
}

/* A formula that is too long or too deep for a program becomes one part. */
bool ProgramCompile(const char *text, const Vocabulary *vocabulary, Program *program)
{
  Tree *tree = malloc(sizeof *tree);

  if (!tree) return false;
  const Term *root     = TreeParse(text, vocabulary, tree);
  const Term  whole    = {.operation = OPERATION_POINTWISE, .from = root->from, .to = root->to, .on = root->on};
  const bool  compiled = Compile(root, vocabulary, program) || Compile(&whole, vocabulary, program);
  free(tree);
  return compiled;
}
