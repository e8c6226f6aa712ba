/* Parameter files and reports, both as the trees of io/json.h, which live until the program ends. The nodes of a YAML
   file remember their lines. Every function takes NULL as an absent node. */
#ifndef ARAS_SWEEP_TREE_H
#define ARAS_SWEEP_TREE_H

#include "io/json.h"
#include "sweep/base.h"

typedef struct cJSON SweepNode;

typedef enum { SWEEP_SCALAR, SWEEP_LIST, SWEEP_MAP } SweepKind;

/* Reads a user's file, however it was saved. A fault ends the program with its line. */
const SweepNode *SweepReadYaml(const char path[]);

/* Reads a JSON object; NULL if the file is absent or damaged. */
const SweepNode *SweepReadJson(const char path[]);

SweepKind SweepKindOf(const SweepNode *node);

/* The number of a node's children, which it counts, and its line in a YAML file. */
int SweepCount(const SweepNode *node);
int SweepLine(const SweepNode *node);

/* The node at a path of keys and positions, such as "solves.0.iterations"; NULL if there is none. */
const SweepNode *SweepFind(const SweepNode *node, const char path[]);

/* The scalar at a path, or "" where there is none or it is null. */
const char *SweepText(const SweepNode *node, const char path[]);

/* The number at a path, or NaN. The empty path is the node itself. */
double SweepNumber(const SweepNode *node, const char path[]);

#endif
