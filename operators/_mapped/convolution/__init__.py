"""The fast convolution method of Cayama, Cuesta, de la Hoz and García-Cervera."""
