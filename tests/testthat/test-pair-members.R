test_that("members go side by side, as reshape() puts them", {
  set.seed(1)
  long <- few_couples(20)[sample(160, 150), ]
  wide <- pair_members(long, ~couple, "role", "year")
  expected <- reshape(
    long[c("couple", "year", "role", "employed", "age")], direction = "wide", idvar = c("couple", "year"),
    timevar = "role", sep = "_"
  )
  expected <- expected[order(expected$couple, expected$year), ]
  expect_equal(wide[names(expected)], expected, ignore_attr = TRUE)
  expect_identical(names(wide)[1:4], c("couple", "year", "kids", "region"))
  expect_s3_class(pair_members(long, time = "year", shared = "kids")$region_wife, "factor")
})

test_that("nothing is lost silently", {
  long <- few_couples(5)
  expect_refusal(pair_members(long, time = NULL), "duplicates", "30 rows.*couple 1, 2, 3")
  expect_refusal(pair_members(long, time = "year", shared = "age"), "data", "differ on `age`")
  expect_refusal(pair_members(transform(long, age_wife = 1), time = "year"), "column", "age_wife")
  expect_refusal(pair_members(transform(long, role = replace(role, 1, NA)), time = "year"), "missing", "`role`")
})
