// The API reference. Without a null validatorUrl, Swagger UI would call its makers' server.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", validatorUrl: null });
