# @package _global_
# Models that embed texts. Each CSV has the columns text and label.
defaults:
  - common/table
  - _self_

trials: 3

experiment:
  title: Embeddings of short texts
  heading: Features
  note: Embeddings are cached after the first trial, so the times leave them out.
  run: labels=label
  columns:
    Banking queries: {run: "input={folder}/suite/banking77.csv n_clusters=77"}
    Assistant queries, with outliers: {run: "input={folder}/suite/clinc_oos.csv n_clusters=31"}
    Stack Overflow titles: {run: "input={folder}/suite/stackoverflow.csv n_clusters=20"}
  rows:
    all-MiniLM-L6-v2, the default: {run: features=sentences}
    all-MiniLM-L12-v2:
      run: features=sentences features.model=sentence-transformers/all-MiniLM-L12-v2
    e5-small-v2:
      run: features=sentences features.model=intfloat/e5-small-v2
    paraphrase-multilingual-MiniLM-L12-v2:
      run: >-
        features=sentences
        features.model=sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2
    tf-idf: {run: features=tfidf}
