"""HTS 2.3, trained and adapted on our features with the default settings of the HTS demos."""
