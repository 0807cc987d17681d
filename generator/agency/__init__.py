"""A made-up agency for `foreride demo agency`: its town, its riders and their bookings, and its drivers."""
