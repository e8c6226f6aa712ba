/* YAML and JSON documents as trees that remember their lines. Every function takes NULL as an absent node. */
#ifndef ARAS_SWEEP_TREE_H
#define ARAS_SWEEP_TREE_H

#include "sweep/base.h"

typedef struct SweepNode {
  enum { SWEEP_SCALAR, SWEEP_LIST, SWEEP_MAP } kind;
  int               line, count;
  bool              plain; /* a scalar without quotes */
  const char       *key;   /* in a map */
  const char       *text;  /* of a scalar */
  struct SweepNode *children;
} SweepNode;

#define SWEEP_EACH(child, parent)                                                                                      \
  for (const SweepNode *(child) = SweepFirst(parent); (child); (child) = SweepNext(parent, child))

/* Reads a user's file, however it was saved. A fault ends the program with its line. */
const SweepNode *SweepReadYaml(const char path[]);

/* Reads a JSON object; NULL if the file is absent or damaged. */
const SweepNode *SweepReadJson(const char path[]);

const SweepNode *SweepFirst(const SweepNode *parent);
const SweepNode *SweepNext(const SweepNode *parent, const SweepNode *child);

/* The node at a path of keys and positions, such as "solves.0.iterations"; NULL if there is none. */
const SweepNode *SweepFind(const SweepNode *node, const char path[]);

/* The scalar at a path, or "" where there is none or it is null. */
const char *SweepText(const SweepNode *node, const char path[]);

/* The number at a path, or NaN. The empty path is the node itself. */
double SweepNumber(const SweepNode *node, const char path[]);

#endif
