/* A bilinear system as a model of FMI 2.0 for Model Exchange, in C99:
 *
 *     E x' = A x + sum_j u_j N_j x + B u,    y = C x + D u
 *
 * This file is the same for every model. numbers.h has the sizes, the start values, and the entries
 * of the matrices. Each entry is multiplied by a weight, which is a formula in the parameters.
 */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "names.h"
#ifndef FMI2_OVERRIDE_FUNCTION_PREFIX
#define FMI2_FUNCTION_PREFIX PREFIX
#endif
#include "fmi2Functions.h"

/* SYSTEM maps the vector (x, u) to (E x', y). MASS holds E, unless that is the identity. */
typedef struct {
    int row, column;
    int input; /* j in an entry of N_j, and otherwise -1 */
    int weight;
    double value;
} Entry;

#include "numbers.h"

/* The first value reference of each kind of variable. */
enum {
    U = 0,
    Y = U + INPUTS,
    P = Y + OUTPUTS,
    X = P + PARAMETERS,
    DERIVATIVES = X + STATES,
    VARIABLES = DERIVATIVES + STATES
};
enum { MASS_SIZE = MASS_ENTRIES ? STATES : 1 };

typedef struct {
    double values[VARIABLES];
    double weights[WEIGHTS];
    double factors[MASS_SIZE][MASS_SIZE]; /* L and U of E */
    int pivots[MASS_SIZE];
    int has_weights; /* whether the weights and the factors belong to the present parameters */
    int has_results; /* whether the outputs and the derivatives are up to date */
    fmi2CallbackFunctions callbacks;
    char name[]; /* that of the instance */
} Model;

/* The equations */

static fmi2Status fail(fmi2Component c, const char *message) {
    Model *model = c;
    fmi2CallbackFunctions *callbacks = &model->callbacks;
    if (callbacks->logger)
        callbacks->logger(callbacks->componentEnvironment, model->name, fmi2Error, "logStatusError",
                          message);
    return fmi2Error;
}

static void swap(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

/* Gaussian elimination with row pivoting. Returns 0 if E is singular. */
static int factorise(Model *model) {
    double (*E)[MASS_SIZE] = model->factors;
    memset(E, 0, sizeof model->factors);
    for (const Entry *entry = MASS; entry < MASS + MASS_ENTRIES; entry++)
        E[entry->row][entry->column] += model->weights[entry->weight] * entry->value;

    for (int k = 0; k < MASS_SIZE; k++) {
        int pivot = k;
        for (int i = k + 1; i < MASS_SIZE; i++)
            if (fabs(E[i][k]) > fabs(E[pivot][k])) pivot = i;
        if (E[pivot][k] == 0) return 0;
        model->pivots[k] = pivot;
        for (int j = 0; j < MASS_SIZE; j++) swap(&E[k][j], &E[pivot][j]);
        for (int i = k + 1; i < MASS_SIZE; i++) {
            E[i][k] /= E[k][k];
            for (int j = k + 1; j < MASS_SIZE; j++) E[i][j] -= E[i][k] * E[k][j];
        }
    }
    return 1;
}

/* Replaces v by the solution z of E z = v. */
static void solve(const Model *model, double v[]) {
    for (int i = 0; i < MASS_SIZE; i++) swap(&v[i], &v[model->pivots[i]]);
    for (int i = 0; i < MASS_SIZE; i++)
        for (int j = 0; j < i; j++) v[i] -= model->factors[i][j] * v[j];
    for (int i = MASS_SIZE - 1; i >= 0; i--) {
        for (int j = i + 1; j < MASS_SIZE; j++) v[i] -= model->factors[i][j] * v[j];
        v[i] /= model->factors[i][i];
    }
}

static fmi2Status update_weights(Model *model) {
    set_weights(model->weights, model->values + P);
    for (int k = 0; k < WEIGHTS; k++)
        if (!isfinite(model->weights[k]))
            return fail(model, "A formula has no value at these parameters. Check their ranges.");
    if (MASS_ENTRIES && !factorise(model))
        return fail(model, "E is singular at these parameters. Check their ranges.");
    model->has_weights = 1;
    return fmi2OK;
}

static fmi2Status update_results(Model *model) {
    double *values = model->values;
    if (model->has_results) return fmi2OK;
    if (!model->has_weights && update_weights(model) != fmi2OK) return fmi2Error;

    memset(values + Y, 0, OUTPUTS * sizeof(double));
    memset(values + DERIVATIVES, 0, STATES * sizeof(double));
    for (const Entry *entry = SYSTEM; entry < SYSTEM + ENTRIES; entry++) {
        int from = entry->column < STATES ? X + entry->column : U + entry->column - STATES;
        int to = entry->row < STATES ? DERIVATIVES + entry->row : Y + entry->row - STATES;
        double term = model->weights[entry->weight] * entry->value * values[from];
        values[to] += entry->input < 0 ? term : values[U + entry->input] * term;
    }
    if (MASS_ENTRIES) solve(model, values + DERIVATIVES);
    model->has_results = 1;
    return fmi2OK;
}

/* The life of an instance */

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2Reset(fmi2Component c) {
    Model *model = c;
    memcpy(model->values, START, sizeof START);
    model->has_weights = model->has_results = 0;
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    if (!name || !guid || !callbacks) return NULL;
    Model *model = calloc(1, sizeof(Model) + strlen(name) + 1);
    if (!model) return NULL;
    strcpy(model->name, name);
    memcpy(&model->callbacks, callbacks, sizeof *callbacks);
    if (type != fmi2ModelExchange || strcmp(guid, GUID) != 0) {
        fail(model, "This FMU is for Model Exchange, with the GUID " GUID ".");
        free(model);
        return NULL;
    }
    fmi2Reset(model);
    return model;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return update_results(c); }

/* Values */

static int is_a_result(fmi2ValueReference place) {
    return (place >= Y && place < P) || place >= DERIVATIVES;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
    Model *model = c;
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= VARIABLES) return fail(model, "There is no such variable.");
        if (is_a_result(references[i]) && update_results(model) != fmi2OK) return fmi2Error;
        values[i] = model->values[references[i]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
    Model *model = c;
    for (size_t i = 0; i < count; i++) {
        fmi2ValueReference place = references[i];
        if (is_a_result(place)) return fail(model, "Only inputs, parameters and states can be set.");
        model->values[place] = values[i];
        model->has_results = 0;
        if (place >= P && place < X) model->has_weights = 0;
    }
    return fmi2OK;
}

static fmi2Status copy_states(fmi2Component c, double to[], const double from[], size_t count) {
    if (count != STATES) return fail(c, "That is not the number of states.");
    memcpy(to, from, STATES * sizeof(double));
    return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t count) {
    Model *model = c;
    model->has_results = 0;
    return copy_states(model, model->values + X, x, count);
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t count) {
    Model *model = c;
    return copy_states(model, x, model->values + X, count);
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count) {
    return copy_states(c, nominals, NOMINALS, count);
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real derivatives[], size_t count) {
    Model *model = c;
    if (update_results(model) != fmi2OK) return fmi2Error;
    return copy_states(model, derivatives, model->values + DERIVATIVES, count);
}

/* The model has no events and no modes, and does not depend on the time. */

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *events) {
    memset(events, 0, sizeof *events);
    return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean is_final, fmi2Boolean *has_event,
                                       fmi2Boolean *has_ended) {
    *has_event = *has_ended = fmi2False;
    return fmi2OK;
}

#define NOTHING_TO_DO(name, ...) \
    fmi2Status name(__VA_ARGS__) { return fmi2OK; }

NOTHING_TO_DO(fmi2SetDebugLogging, fmi2Component c, fmi2Boolean on, size_t count,
              const fmi2String categories[])
NOTHING_TO_DO(fmi2SetupExperiment, fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
              fmi2Real start, fmi2Boolean has_stop, fmi2Real stop)
NOTHING_TO_DO(fmi2EnterInitializationMode, fmi2Component c)
NOTHING_TO_DO(fmi2EnterEventMode, fmi2Component c)
NOTHING_TO_DO(fmi2EnterContinuousTimeMode, fmi2Component c)
NOTHING_TO_DO(fmi2SetTime, fmi2Component c, fmi2Real time)
NOTHING_TO_DO(fmi2GetEventIndicators, fmi2Component c, fmi2Real indicators[], size_t count)
NOTHING_TO_DO(fmi2Terminate, fmi2Component c)

/* All variables are real. The standard still asks for the functions of the other types. */

#define NO_SUCH_VARIABLE(name, type)                                                      \
    fmi2Status name(fmi2Component c, const fmi2ValueReference references[], size_t count, \
                    type values[]) {                                                      \
        return count == 0 ? fmi2OK : fail(c, "All variables are real.");                  \
    }

NO_SUCH_VARIABLE(fmi2GetInteger, fmi2Integer)
NO_SUCH_VARIABLE(fmi2GetBoolean, fmi2Boolean)
NO_SUCH_VARIABLE(fmi2GetString, fmi2String)
NO_SUCH_VARIABLE(fmi2SetInteger, const fmi2Integer)
NO_SUCH_VARIABLE(fmi2SetBoolean, const fmi2Boolean)
NO_SUCH_VARIABLE(fmi2SetString, const fmi2String)

/* These must exist too, although modelDescription.xml does not offer them. */

#define NOT_OFFERED(name, ...) \
    fmi2Status name(fmi2Component c, __VA_ARGS__) { return fail(c, #name " is not offered."); }

NOT_OFFERED(fmi2GetFMUstate, fmi2FMUstate *state)
NOT_OFFERED(fmi2SetFMUstate, fmi2FMUstate state)
NOT_OFFERED(fmi2FreeFMUstate, fmi2FMUstate *state)
NOT_OFFERED(fmi2SerializedFMUstateSize, fmi2FMUstate state, size_t *size)
NOT_OFFERED(fmi2SerializeFMUstate, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
NOT_OFFERED(fmi2DeSerializeFMUstate, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
NOT_OFFERED(fmi2GetDirectionalDerivative, const fmi2ValueReference unknowns[], size_t unknown_count,
            const fmi2ValueReference knowns[], size_t known_count, const fmi2Real direction[],
            fmi2Real changes[])
