MAX_COUNT = 40


def score_counts(graph, points, context):
    return {2: 0.1, min(3, len(points)): 0.5}
