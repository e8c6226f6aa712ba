/* The parser of numbers against strtod(), to the bit. */
#include "io/number.h"
#include "support/problems.h"

#include <math.h>

static PetscErrorCode ExpectAsStrtod(const char text[])
{
  char        *expected_end;
  const double expected = strtod(text, &expected_end);
  double       value    = 0;
  const char  *end      = ArasParseReal(text, &value);

  PetscFunctionBegin;
  if (!isfinite(expected)) EXPECT(!end, "%s is accepted", text);
  else
    EXPECT(end == expected_end && value == expected && !signbit(value) == !signbit(expected), "%s gives %a, not %a",
           text, value, expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double RandomDouble(PetscInt64 k)
{
  return ldexp(TestRandom(1, k) + 1e-9 * TestRandom(2, k), (int)(1080 * TestRandom(3, k)));
}

static PetscErrorCode RandomNumbersRoundCorrectly(void)
{
  char text[64];

  PetscFunctionBegin;
  for (PetscInt64 k = 0; k < 200000; k++) {
    (void)snprintf(text, sizeof text, "%.*e", (int)(k % 25), RandomDouble(k));
    PetscCall(ExpectAsStrtod(text));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The middle between two doubles, spelt to few digits or to all, is the hardest case. */
static PetscErrorCode NearTiesRoundCorrectly(void)
{
  static const int digits[] = {16, 17, 18, 19, 20, 30, 800};
  char             text[1024];

  PetscFunctionBegin;
  for (PetscInt64 k = 0; k < 50000; k++) {
    const double low = RandomDouble(k);

    (void)snprintf(text, sizeof text, "%.*Le", digits[k % 7], ((long double)low + nextafter(low, 0)) / 2);
    PetscCall(ExpectAsStrtod(text));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EdgesMatch(void)
{
  static const char *const texts[] = {"0",
                                      "-0.0",
                                      "+.5",
                                      "5.",
                                      "1e",
                                      "1e+",
                                      "1.5.5",
                                      "9007199254740993",
                                      "9007199254740995",
                                      "1e23",
                                      "0e999999999999",
                                      "1e-999999999999",
                                      "1e999999999999",
                                      "4.9e-324",
                                      "2.4e-324",
                                      "2.2250738585072011e-308",
                                      "1.7976931348623157e308",
                                      "1.7976931348623159e308",
                                      "18446744073709551616",
                                      "0.000000000000000000000000000001",
                                      "0.99999999999999999999",
                                      "000000000000000000000000.0",
                                      "nan",
                                      "-inf"};
  double                   value;
  PetscInt64               integer;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(texts); i++) PetscCall(ExpectAsStrtod(texts[i]));
  EXPECT(ArasParseReal("-1.25D+02", &value) && value == -125, "D exponent");
  EXPECT(!ArasParseReal(".", &value) && !ArasParseReal("-e1", &value) && !ArasParseReal("", &value), "no digits");
  EXPECT(ArasParseInteger("-42x", &integer) && integer == -42, "integer");
  EXPECT(!ArasParseInteger("18446744073709551617", &integer), "an integer wraps round");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(RandomNumbersRoundCorrectly), TEST_CASE(NearTiesRoundCorrectly),
                            TEST_CASE(EdgesMatch)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
